package systemd

import (
	"context"
	"math"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/units"
)

// bootMilestone is reached when drivers are loading and the bus can be had.
const bootMilestone = "basic.target"

// Booting reports whether early boot is still under way.
func (r *Runner) Booting(ctx context.Context) bool {
	var status sd.UnitStatus
	err := r.own.call(ctx, func(l *link) (err error) {
		status, err = describe(ctx, l, bootMilestone)
		return err
	})
	return err == nil && status.JobType == "start"
}

// AwaitBoot returns when early boot is over, however it ends.
func (r *Runner) AwaitBoot(ctx context.Context) {
	milestone := &unit{manager: r.own, name: bootMilestone}
	defer milestone.follow(nil)
	_, _ = milestone.awaitJob(ctx)
}

// Leftovers lists the units of an earlier daemon. Call it before any Start.
func (r *Runner) Leftovers(ctx context.Context) (names []string, err error) {
	err = r.own.call(ctx, func(l *link) error {
		found, err := l.ListUnitsByPatternsContext(ctx, []string{"activating", "active"}, []string{unitPrefix + "*.service"})
		for _, status := range found {
			names = append(names, status.Name)
		}
		return err
	})
	return names, err
}

// Adopt sees an earlier daemon's units to their end, timeouts included, and
// returns when all have ended or ctx has.
func (r *Runner) Adopt(ctx context.Context, names []string) {
	var all sync.WaitGroup
	for _, name := range names {
		u := &unit{manager: r.own, name: name, transient: true}
		all.Go(func() {
			units.Supervise(ctx, context.WithoutCancel(ctx), u, u.timeLeft(ctx), func(exit units.Exit, _ error) {
				if exit.Err != nil {
					r.log.Warn("an action from before the restart ended", "unit", name, "error", exit.Err)
				} else {
					r.log.Info("an action from before the restart ended", "unit", name, "exit_status", exit.Status)
				}
			})
		})
	}
	all.Wait()
}

// timeLeft recovers a running unit's timeout from its backstop. Zero means none.
func (u *unit) timeLeft(ctx context.Context) time.Duration {
	limit, _ := property[uint64](ctx, u, "TimeoutStartUSec")
	if limit == 0 || limit == math.MaxUint64 || u.PID(ctx) == 0 {
		return 0
	}
	started, _ := property[uint64](ctx, u, "ExecMainStartTimestamp")
	return max(time.Until(time.UnixMicro(int64(started+limit)).Add(-backstop)), time.Millisecond)
}
