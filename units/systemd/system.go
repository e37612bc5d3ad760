package systemd

import (
	"context"
	"slices"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
)

// stopCheckInterval is how often Stop looks whether its units have stopped.
const stopCheckInterval = 50 * time.Millisecond

// A System is the system's service manager, for the commands that our units run.
// It takes root, and needs no bus.
type System struct{ manager *manager }

// NewSystem connects at the first call.
func NewSystem() *System { return &System{systemManager()} }

// Close hangs up.
func (s *System) Close() { s.manager.close() }

// IsUp reports whether a unit runs, or is about to start or to stop.
func (s *System) IsUp(ctx context.Context, name string) (bool, error) {
	status, err := call(ctx, s.manager, func(l *link) (sd.UnitStatus, error) { return describe(ctx, l, name) })
	return err == nil && (status.JobId != 0 || status.ActiveState != "inactive" && status.ActiveState != "failed"), err
}

// CancelJob cancels a unit's job, if it has one.
func (s *System) CancelJob(ctx context.Context, name string) error {
	_, err := call(ctx, s.manager, func(l *link) (sd.UnitStatus, error) {
		status, err := describe(ctx, l, name)
		if err != nil || status.JobId == 0 {
			return status, err
		}
		job := l.bus.Object(managerName, status.JobPath)
		return status, job.CallWithContext(ctx, "org.freedesktop.systemd1.Job.Cancel", 0).Err
	})
	return err
}

// Stop stops the units whose names match one of the patterns, and waits for them.
func (s *System) Stop(ctx context.Context, patterns ...string) error {
	list := func(l *link) ([]sd.UnitStatus, error) { return l.ListUnitsByPatternsContext(ctx, nil, patterns) }
	found, err := call(ctx, s.manager, list)
	if err != nil {
		return err
	}
	for _, status := range found {
		_, err := call(ctx, s.manager, func(l *link) (int, error) { return l.StopUnitContext(ctx, status.Name, "replace", nil) })
		// A unit may have ended by itself since it was listed.
		if err != nil && refusal(err) != noSuchUnit {
			return err
		}
	}
	for {
		found, err := call(ctx, s.manager, list)
		if err != nil || !slices.ContainsFunc(found, func(status sd.UnitStatus) bool { return status.JobType == "stop" }) {
			return err
		}
		time.Sleep(stopCheckInterval)
	}
}
