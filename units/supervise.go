package units

import (
	"context"
	"errors"
	"syscall"
	"time"

	"acpid-ng/internal/loop"
)

var errTimeout = errors.New("it ran past its timeout")

// releaseTimeout bounds the clean-up of a step, which goes on while the daemon stops.
const releaseTimeout = time.Second

// supervise waits for the process of a task's step, posts stepEnded and releases
// the process. When stop ends or the timeout passes, the process and its
// children are killed. When the scheduler closes, they are left running and
// nothing is posted. It does not run on the loop.
func (s *Scheduler) supervise(stop context.Context, t *Task, process Process, timeout time.Duration) {
	daemon := s.ctx
	if timeout > 0 {
		var cancel context.CancelFunc
		stop, cancel = context.WithTimeoutCause(stop, timeout, errTimeout)
		defer cancel()
	}
	cleanUp := func(act func(context.Context)) {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		defer context.AfterFunc(daemon, func() { time.AfterFunc(releaseTimeout, cancel) })()
		act(ctx)
	}
	killed := make(chan struct{})
	cancelKill := context.AfterFunc(stop, func() {
		defer close(killed)
		process.Signal(daemon, syscall.SIGTERM)
		select {
		case <-time.After(KillGrace):
		case <-daemon.Done():
		}
		cleanUp(func(ctx context.Context) { process.Signal(ctx, syscall.SIGKILL) })
	})
	exit := process.Wait(daemon)
	var cutShort error
	if !cancelKill() {
		cutShort = context.Cause(stop)
	}
	if abandoned := exit.Err != nil && daemon.Err() != nil; !abandoned {
		// Until its end is on record, the process is how the next daemon learns that the step has run.
		_, err := loop.Ask(context.Background(), s.Loop, func() struct{} {
			s.stepEnded(t, exit, cutShort)
			return struct{}{}
		})
		if err == nil {
			defer cleanUp(process.Release)
		}
	}
	if cutShort != nil {
		<-killed
	}
}
