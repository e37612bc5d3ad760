package systemd

import (
	"context"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source/clock"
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
func (r *Runner) AwaitBoot(ctx context.Context) { awaitEnd(ctx, r.own, earlyBootTarget) }

// Leftovers lists the actions of an earlier daemon. Call it before any Start.
func (r *Runner) Leftovers(ctx context.Context) ([]units.Leftover, error) {
	found, err := call(ctx, r.own, func(l *link) ([]sd.UnitStatus, error) {
		return l.ListUnitsByPatternsContext(ctx, []string{"activating", "active"}, []string{task.UnitPrefix + "*.service"})
	})
	var leftovers []units.Leftover
	for _, status := range found {
		about, ours := strings.CutPrefix(status.Description, descriptionPrefix)
		about, isWorker := strings.CutSuffix(about, workerSuffix)
		// After a restart, a worker that has a job is on record. A user's manager also has units of the system's daemon.
		if !ours || isWorker && r.Store.Resumed() || r.here.ofUserDaemon && task.MarkedUID(status.Name) != "" {
			continue
		}
		u := &unit{manager: r.own, name: status.Name, kind: units.OwnUnit}
		if isWorker {
			u.kind = units.WorkerUnit
		}
		rule, name, _ := strings.Cut(about, descriptionInfix)
		leftovers = append(leftovers, units.Leftover{
			Rule: rule, Event: event.Name(name), Process: u,
			Started: time.Now().Add(-u.age(ctx)), Exited: status.JobId == 0,
		})
	}
	return leftovers, err
}

// Recover implements units.Recoverer.
func (r *Runner) Recover(place units.Place, started bool) *units.Leftover {
	m := r.own
	if place.Manager != m.owner {
		m = r.managerOf(place.Manager)
	}
	u := &unit{manager: m, name: place.Unit, kind: place.Kind, unconfirmed: !started}
	left := &units.Leftover{Process: u, Started: time.Now().Add(place.Uptime - clock.Uptime())}
	if conn := r.Store.Take(storedWorker + place.Worker); conn != nil {
		w := &workerUnit{runner: r, id: place.Worker, unit: u, conn: conn}
		job := w.newJob(place.Job, place.PID)
		job.inherited = true
		left.Process = job
	}
	return left
}

// age is how long ago the unit's command started, on the monotonic clock. It is
// 0 if that is not known, so that the action does not time out early.
func (u *unit) age(ctx context.Context) time.Duration {
	started, err := property[uint64](ctx, u, "ExecMainStartTimestampMonotonic")
	if err != nil || started == 0 {
		return 0
	}
	return max(clock.Uptime()-time.Duration(started)*time.Microsecond, 0)
}
