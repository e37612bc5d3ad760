package devices

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/kernel/mounts"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
)

const (
	// hostMounts is init's table. Our own is that of the service's sandbox.
	hostMounts = "/proc/1/mountinfo"
	ownMounts  = "/proc/self/mountinfo"

	lookupTimeout = 250 * time.Millisecond
)

var lookups bounded.Caller[bool]

type mountFeed struct {
	feed
	table  *mounts.Table
	known  state
	keeper *keeper
}

func openMounts(f feed, file string) (*mountFeed, error) {
	detail := ""
	table, err := mounts.Open(file)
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
	m.followRenames(now)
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

// followRenames gives a known mount its new path if a folder above it has been renamed.
// The kernel sends no notice of that, and the table looks much as it does after a move,
// or an unmount whose ID is used again. But those leave the old folder behind.
func (m *mountFeed) followRenames(now state) {
	arrived := map[string]string{}
	for key, fields := range now {
		if m.known[key] == nil {
			arrived[withoutParents(key, fields)] = key
		}
	}
	var gone []string
	for _, key := range byMountPoint(m.known) {
		if now[key] != nil {
			continue
		}
		before := m.known[key]
		point, newKey := before[event.FieldMountPoint], arrived[withoutParents(key, before)]
		wentWithParent := slices.ContainsFunc(gone, func(parent string) bool { return strings.HasPrefix(point, parent+"/") })
		if newKey == "" || wentWithParent || stillExists(point) {
			gone = append(gone, point)
			continue
		}
		delete(m.known, key)
		m.known[newKey] = before
	}
}

// withoutParents is a mount's key with only the last name of its path.
func withoutParents(key string, fields event.Fields) string {
	point := fields[event.FieldMountPoint]
	return strings.TrimSuffix(key, point) + path.Base(point)
}

// stillExists is true in doubt, as on a network file system that does not answer.
func stillExists(folder string) bool {
	exists, err := lookups.Call(folder, lookupTimeout, func() (bool, error) { return sysfs.Exists(folder), nil })
	return exists || err != nil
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
