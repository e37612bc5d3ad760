package systemd

import (
	"context"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// earlyBootTarget is reached when drivers are loading and the bus can be had.
const earlyBootTarget = "basic.target"

// Booting reports whether early boot is still under way.
func (r *Runner) Booting(ctx context.Context) bool {
	status, err := call(ctx, r.own, func(l *link) (sd.UnitStatus, error) { return describe(ctx, l, earlyBootTarget) })
	return err == nil && status.JobType == "start"
}

// AwaitBoot returns when early boot is over, however it ends.
func (r *Runner) AwaitBoot(ctx context.Context) {
	target := &unit{manager: r.own, name: earlyBootTarget}
	defer target.watchOn(nil)
	_, _ = target.awaitJob(ctx)
}

// Leftovers lists the actions of an earlier daemon. Call it before any Start.
func (r *Runner) Leftovers(ctx context.Context) ([]units.Leftover, error) {
	found, err := call(ctx, r.own, func(l *link) ([]sd.UnitStatus, error) {
		return l.ListUnitsByPatternsContext(ctx, []string{"activating", "active"}, []string{task.UnitPrefix + "*.service"})
	})
	var leftovers []units.Leftover
	for _, status := range found {
		about, ours := strings.CutPrefix(status.Description, descriptionPrefix)
		if !ours {
			continue
		}
		u := &unit{manager: r.own, name: status.Name, transient: true}
		rule, name, _ := strings.Cut(about, descriptionInfix)
		leftovers = append(leftovers, units.Leftover{
			Rule: rule, Event: event.Name(name), Process: u,
			Started: time.Now().Add(-u.age(ctx)), Exited: status.JobId == 0,
		})
	}
	return leftovers, err
}

// age is how long ago the unit's command started, on the monotonic clock. It is
// 0 if that is not known, so that the action does not time out early.
func (u *unit) age(ctx context.Context) time.Duration {
	started, err := property[uint64](ctx, u, "ExecMainStartTimestampMonotonic")
	var now unix.Timespec
	if err != nil || started == 0 || unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) != nil {
		return 0
	}
	return max(time.Duration(now.Nano())-time.Duration(started)*time.Microsecond, 0)
}
