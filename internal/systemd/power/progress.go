package power

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	godbus "github.com/godbus/dbus/v5"
)

const (
	// patience outlasts the delay locks, the vetoes, and systemd's hooks before and after a sleep.
	patience = 5 * time.Minute
	// Signals can be lost, as in a daemon-reexec, so a wait also looks at this interval.
	lookInterval = 500 * time.Millisecond
	// shutdownTrial is how long a queued shutdown is watched for a failure.
	shutdownTrial = 2 * time.Second
)

// ErrStuck means that a sleep or shutdown has neither failed nor ended.
var ErrStuck = fmt.Errorf("systemd is still at it after %.0f minutes; see 'systemctl list-jobs'", patience.Minutes())

// A Result is how systemd's job ended. It is empty if no job was seen to.
type Result string

// The results of a job that ran.
const (
	Done   Result = "done"
	Failed Result = "failed"
)

// An Activity is what logind and systemd are doing at one moment.
type Activity struct {
	Sleep, Shutdown bool
	// starting has the units that wait to be started.
	starting []string
}

// partOfSleep also covers the jobs that outlast a vetoed sleep. A sleep that began
// before the unit that asks the rules had ended would not ask them again.
func partOfSleep(unit string) bool {
	return unit == "sleep.target" || unit == "acpid-sleep-request.service" ||
		slices.ContainsFunc(Ways(), func(w Way) bool { return w.Sleeps() && (unit == w.target() || unit == w.Service()) })
}

// shutdownTarget is part of every kind of shutdown.
const shutdownTarget = "shutdown.target"

// Activity says what is under way. Call it before each request.
func (c *Client) Activity(ctx context.Context) (Activity, error) {
	var now Activity
	if err := c.lookAtLogind(ctx, &now); err != nil {
		c.logindFault = fmt.Errorf("cannot reach logind: %w", err)
	}
	at, err := c.lookAtJobs(ctx, &now)
	if err == nil && !now.Sleep && !now.Shutdown {
		c.idleAt = at
	}
	return now, err
}

func (c *Client) lookAtLogind(ctx context.Context, now *Activity) error {
	if err := c.logindProperty(ctx, "PreparingForSleep", &now.Sleep); err != nil {
		return err
	}
	return c.logindProperty(ctx, "PreparingForShutdown", &now.Shutdown)
}

func (c *Client) lookAtJobs(ctx context.Context, now *Activity) (godbus.Sequence, error) {
	var jobs []struct {
		ID                uint32
		Unit, Type, State string
		Path, UnitPath    godbus.ObjectPath
	}
	call := c.askSystemd(ctx, "ListJobs")
	if err := call.Store(&jobs); err != nil {
		return 0, fmt.Errorf("cannot list systemd's jobs: %w", err)
	}
	for _, job := range jobs {
		now.Sleep = now.Sleep || partOfSleep(job.Unit)
		if job.Type == "start" {
			now.Shutdown = now.Shutdown || slices.Contains([]string{shutdownTarget, PowerOff.target(), Reboot.target()}, job.Unit)
			now.starting = append(now.starting, job.Unit)
		}
	}
	return call.ResponseSequence, nil
}

// AwaitSleep waits until no sleep is under way, and returns the result of the job
// that was to carry one out.
func (c *Client) AwaitSleep(ctx context.Context) (result Result, err error) {
	var idle stopwatch
	err = c.await(ctx, func(unit string, ended Result) bool {
		if result != Done && slices.ContainsFunc(Ways(), func(w Way) bool { return w.Sleeps() && unit == w.Service() }) {
			result = ended
		}
		return partOfSleep(unit)
	}, func(now Activity) bool {
		// The job's signal may be handed to us later than the answer that shows it gone.
		return idle.runWhile(!now.Sleep) >= lookInterval/2 || !now.Sleep && result != ""
	})
	return result, err
}

// AwaitShutdown returns nil when systemd has queued a way's target, and that has not failed at once.
func (c *Client) AwaitShutdown(ctx context.Context, way Way) error {
	var result Result
	var idle, trial stopwatch
	var last Activity
	queued := func() bool { return slices.Contains(last.starting, way.target()) }
	another := func() bool { return !queued() && slices.Contains(last.starting, shutdownTarget) }
	err := c.await(ctx, func(unit string, ended Result) bool {
		if unit == way.target() {
			result = ended
		}
		return unit == way.target()
	}, func(now Activity) bool {
		last = now
		return result != "" && !now.Shutdown || another() ||
			trial.runWhile(queued()) >= shutdownTrial || idle.runWhile(!now.Shutdown) >= lookInterval/2
	})
	if ctx.Err() != nil {
		// The shutdown itself may be what has told us to stop.
		_, _ = c.lookAtJobs(context.WithoutCancel(ctx), &last)
	}
	switch {
	case result != "" && result != Done:
		return fmt.Errorf("the job of %s ended with the result %q; see 'journalctl -u %[1]s'", way.target(), result)
	case result == Done, queued():
		return nil
	case another():
		return errors.New("another kind of shutdown is under way")
	case err == nil:
		return fmt.Errorf("%s was not started; see 'journalctl -u systemd-logind'", way.target())
	default:
		return err
	}
}

// await tells jobEnded of each job that ends, which reports whether that may have changed
// the activity. It returns when over is satisfied with the activity.
func (c *Client) await(ctx context.Context, jobEnded func(unit string, result Result) bool, over func(Activity) bool) error {
	ticker := time.NewTicker(lookInterval)
	defer ticker.Stop()
	for waited, changed := time.Duration(0), true; waited < patience; {
		began := time.Now()
		if changed {
			var now Activity
			// A call may time out because the machine slept, and the next one then works.
			if err := c.lookAtLogind(ctx, &now); err == nil || errorName(err) != "" {
				if _, err := c.lookAtJobs(ctx, &now); err == nil && over(now) {
					return nil
				}
			}
		}
		select {
		case signal, open := <-c.signals:
			if !open {
				return errors.New("lost the system bus")
			}
			unit, result, genuine := c.readJobEnd(ctx, signal)
			changed = genuine && jobEnded(unit, result)
		case <-ticker.C:
			changed = true
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		// On some machines the clock runs on through a sleep, which must not count.
		waited += min(time.Since(began), callTimeout)
	}
	return ErrStuck
}

// readJobEnd checks the sender, since any user can aim a signal at us.
func (c *Client) readJobEnd(ctx context.Context, signal *godbus.Signal) (unit string, result Result, genuine bool) {
	var id uint32
	var job godbus.ObjectPath
	var text, owner string
	genuine = signal.Name == systemdIface+".JobRemoved" && signal.Sequence > c.idleAt &&
		godbus.Store(signal.Body, &id, &job, &unit, &text) == nil &&
		c.call(ctx, driver, "/org/freedesktop/DBus", driver+".GetNameOwner", systemd).Store(&owner) == nil && owner == signal.Sender
	return unit, Result(text), genuine
}

// A stopwatch measures for how long something has been so at every look.
type stopwatch struct{ since time.Time }

func (s *stopwatch) runWhile(so bool) time.Duration {
	if !so {
		s.since = time.Time{}
		return 0
	}
	if s.since.IsZero() {
		s.since = time.Now()
	}
	return time.Since(s.since)
}
