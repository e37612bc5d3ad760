package devices

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/mounts"
	"acpid-ng/internal/source"
)

const (
	// hostMounts is init's table. Our own is that of the service's sandbox.
	hostMounts = "/proc/1/mountinfo"
	ownMounts  = "/proc/self/mountinfo"
)

type mountFeed struct {
	feed
	table  *mounts.Table
	known  state
	keeper *keeper
}

func openMounts(f feed, path string) (*mountFeed, error) {
	detail := ""
	table, err := mounts.Open(path)
	if err != nil {
		detail = "watching the daemon's own mounts: " + err.Error()
		if table, err = mounts.Open(ownMounts); err != nil {
			return nil, err
		}
	}
	m := &mountFeed{feed: f, table: table}
	if m.keeper, m.known = f.keepState(); m.known == nil {
		if m.known, err = m.list(); err != nil {
			_ = table.Close()
			return nil, err
		}
	}
	f.report(source.OK, detail)
	return m, nil
}

func (m *mountFeed) Run(ctx context.Context) {
	defer m.table.Close()
	m.follow(ctx, func() error {
		if err := m.catchUp(); err != nil {
			return err
		}
		return m.table.Wait(ctx)
	}, m.catchUp)
	m.finish(ctx, m.keeper)
}

func (m *mountFeed) list() (state, error) {
	list, err := m.table.List()
	now := make(state, len(list))
	for _, mount := range list {
		// The kernel gives an ID out again as soon as it is free.
		key := strings.Join([]string{mount.ID, mount.Device, mount.Type, mount.Point}, " ")
		now[key] = event.Fields{
			event.FieldMountPoint: mount.Point, event.FieldSource: mount.Source, event.FieldFSType: mount.Type,
			event.FieldOptions: mount.Options, event.FieldFSDevice: mount.Device,
		}
	}
	return now, err
}

// catchUp emits unmounts from the inside out, and then mounts from the outside in.
func (m *mountFeed) catchUp() error {
	now, err := m.list()
	if err != nil {
		return err
	}
	m.keeper.save(now)
	for _, key := range slices.Backward(byMountPoint(m.known)) {
		if now[key] == nil {
			m.emit(event.MountRemove, m.known[key])
		}
	}
	for _, key := range byMountPoint(now) {
		switch before := m.known[key]; {
		case before == nil:
			m.emit(event.MountAdd, now[key])
		case before[event.FieldOptions] != now[key][event.FieldOptions]:
			m.emit(event.MountChange, now[key])
		}
	}
	m.known = now
	return nil
}

func byMountPoint(s state) []string {
	keys := s.sortedKeys()
	slices.SortStableFunc(keys, func(a, b string) int {
		return cmp.Compare(s[a][event.FieldMountPoint], s[b][event.FieldMountPoint])
	})
	return keys
}

func (m *mountFeed) emit(name event.Name, fields event.Fields) {
	m.Emit(event.New(name, fields[event.FieldMountPoint], fields))
}
