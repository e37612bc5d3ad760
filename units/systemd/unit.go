package systemd

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/units"
	"acpid-ng/units/worker"
)

// workerEndTimeout is for a worker that does not obey its KillSignal.
const workerEndTimeout = 500 * time.Millisecond

var errStatusLost = errors.New("its unit was stopped before the exit status was read")

// A unit is a started job. Only Wait uses link, ends and job.
type unit struct {
	manager *manager
	name    string
	kind    units.PlaceKind
	// unconfirmed is set if an earlier daemon may have died before it asked for the start.
	unconfirmed bool
	// absent is set if it had, so that the name is free for the next try.
	absent bool

	// link, if set, has been watched since before the start job was queued.
	link *link
	ends chan jobEnd
	job  int
}

// watchOn moves the watch for the unit's jobs to l, which may be nil.
func (u *unit) watchOn(l *link) {
	if u.link != nil {
		u.link.jobs.unwatch(u.ends)
	}
	if u.link = l; l != nil {
		u.ends = l.jobs.watch(u.name)
	}
}

func (u *unit) Unit() string { return u.name }

func (u *unit) PID(ctx context.Context) int {
	pid, _ := property[uint32](ctx, u, "MainPID")
	return int(pid)
}

func property[T any](ctx context.Context, u *unit, name string) (value T, err error) {
	p, err := call(ctx, u.manager, func(l *link) (*sd.Property, error) { return l.GetServicePropertyContext(ctx, u.name, name) })
	if err != nil {
		return value, err
	}
	value, ok := p.Value.Value().(T)
	if !ok {
		return value, fmt.Errorf("the property %s of %s has the unexpected type %s", name, u.name, p.Value.Signature())
	}
	return value, nil
}

func (u *unit) Wait(ctx context.Context) units.Exit {
	defer u.watchOn(nil)
	if u.unconfirmed {
		status, err := call(ctx, u.manager, func(l *link) (sd.UnitStatus, error) { return describe(ctx, l, u.name) })
		switch {
		case err != nil:
			return units.Exit{Err: err}
		case status.JobId != 0 || status.ActiveState != "inactive":
		case u.kind == units.OwnUnit:
			u.absent = true
			return units.Exit{Err: units.ErrNotRun}
		default:
			return units.Exit{Err: units.ErrUncertain}
		}
	}
	result, err := u.awaitJob(ctx)
	switch {
	case err != nil:
		return units.Exit{Err: err}
	case result != jobDone && u.lacksProgram(ctx):
		return units.Exit{Status: units.StatusNotFound}
	case result != jobDone:
		return units.Exit{Err: fmt.Errorf("the start of %s ended as %q; see journalctl -u %s", u.name, result, u.name)}
	case u.kind != units.OwnUnit:
		return units.Exit{}
	default:
		return u.exit(ctx)
	}
}

// lacksProgram reports whether an existing service has failed because its program could not be started.
func (u *unit) lacksProgram(ctx context.Context) bool {
	const exitExec = 203
	if u.kind != units.ExistingUnit {
		return false
	}
	status, _ := property[int32](ctx, u, "ExecMainStatus")
	return status == exitExec || status == units.StatusCannotRun || status == units.StatusNotFound
}

const jobDone = "done"

// awaitJob returns the result of the start job. After a lost connection it
// goes by the unit's state.
func (u *unit) awaitJob(ctx context.Context) (string, error) {
	for {
		if u.link == nil {
			status, err := call(ctx, u.manager, func(l *link) (sd.UnitStatus, error) {
				u.watchOn(l)
				return describe(ctx, l, u.name)
			})
			switch u.job = int(status.JobId); {
			case err != nil:
				return "", err
			case u.job == 0 && status.ActiveState == "failed":
				return status.ActiveState, nil
			case u.job == 0:
				return jobDone, nil
			}
		}
		select {
		case end := <-u.ends:
			if end.id == u.job {
				return end.result, nil
			}
		case <-u.link.lost:
			u.watchOn(nil)
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}

func (u *unit) exit(ctx context.Context) units.Exit {
	const cldExited = 1
	status, statusErr := property[int32](ctx, u, "ExecMainStatus")
	// Read last, since a unit that has gone reads as blank: status 0, code 0.
	code, codeErr := property[int32](ctx, u, "ExecMainCode")
	switch err := errors.Join(statusErr, codeErr); {
	case err != nil:
		return units.Exit{Err: err}
	case code == 0:
		return units.Exit{Err: errStatusLost}
	case code == cldExited:
		return units.Exit{Status: int(status)}
	default:
		return units.Killed(syscall.Signal(status))
	}
}

// Signal stops an existing unit rather than kill it, as it has its own way to end.
func (u *unit) Signal(ctx context.Context, sig syscall.Signal) {
	if u.kind == units.ExistingUnit {
		if sig == syscall.SIGTERM {
			u.stop(ctx)
		}
		return
	}
	if u.kind == units.WorkerUnit && sig == syscall.SIGKILL {
		u.endWorker(ctx)
	}
	u.kill(ctx, sd.All, sig)
}

// endWorker has the worker kill its job's process group, part of which may have left the unit.
func (u *unit) endWorker(ctx context.Context) {
	u.kill(ctx, sd.Main, worker.KillSignal)
	ctx, cancel := context.WithTimeout(ctx, workerEndTimeout)
	defer cancel()
	awaitEnd(ctx, u.manager, u.name)
}

// awaitEnd returns when a unit has no job, however that ends.
func awaitEnd(ctx context.Context, m *manager, name string) {
	u := &unit{manager: m, name: name}
	defer u.watchOn(nil)
	_, _ = u.awaitJob(ctx)
}

func (u *unit) kill(ctx context.Context, who sd.Who, sig syscall.Signal) {
	_, _ = call(ctx, u.manager, func(l *link) (struct{}, error) {
		return struct{}{}, l.KillUnitWithTarget(ctx, u.name, who, int32(sig))
	})
}

func (u *unit) Release(ctx context.Context) {
	if u.kind == units.OwnUnit && !u.absent {
		u.stop(ctx)
	}
}

// stop ignores errors: the unit may be gone, and the next daemon releases what is left.
func (u *unit) stop(ctx context.Context) {
	_, _ = call(ctx, u.manager, func(l *link) (int, error) { return l.StopUnitContext(ctx, u.name, "replace", nil) })
}
