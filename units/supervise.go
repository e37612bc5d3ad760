package units

import (
	"context"
	"sync"
	"syscall"
	"time"

	"acpid-ng/internal/loop"
	"acpid-ng/units/internal/queues"
)

// releaseTimeout bounds the clean-up of a step, which goes on while the daemon stops.
const releaseTimeout = time.Second

// A Supervisor is the daemon's Executor. It gives each step a goroutine, which waits for the runner.
type Supervisor struct {
	queues.OwnProcess
	loop   *loop.Loop
	runner Runner
	// recordsPlaces is unset where no later daemon could use them.
	recordsPlaces bool

	// When ctx ends, the goroutines return and leave the steps running.
	ctx             context.Context
	abandon         context.CancelFunc
	starting, steps sync.WaitGroup
}

// NewSupervisor returns one that answers on l.
func NewSupervisor(l *loop.Loop, runner Runner, recordsPlaces bool) *Supervisor {
	s := &Supervisor{loop: l, runner: runner, recordsPlaces: recordsPlaces}
	s.ctx, s.abandon = context.WithCancel(context.Background())
	return s
}

// Start implements Executor.
func (s *Supervisor) Start(job *Job, observer StepObserver) Stop {
	if s.recordsPlaces {
		job.record = func(ctx context.Context, place *Place) error {
			return s.onLoop(ctx, func() { observer.Placed(place) })
		}
	}
	stopped, stop := context.WithCancelCause(context.Background())
	s.starting.Add(1)
	s.steps.Go(func() {
		process, err := s.runner.Start(s.ctx, job)
		s.starting.Done()
		if err != nil {
			s.loop.Post(func() { observer.NotStarted(err) })
			return
		}
		s.loop.Post(func() { observer.Started(process) })
		s.supervise(stopped, process, observer)
	})
	return Stop(stop)
}

// Follow implements Executor.
func (s *Supervisor) Follow(process Process, observer StepObserver) Stop {
	stopped, stop := context.WithCancelCause(context.Background())
	s.steps.Go(func() { s.supervise(stopped, process, observer) })
	return Stop(stop)
}

// Recover implements Executor.
func (s *Supervisor) Recover(place Place, started bool) *Leftover {
	if runner, recovers := s.runner.(Recoverer); recovers {
		return runner.Recover(place, started)
	}
	return nil
}

// Close follows the scheduler's Halt. It waits until no step is being started, or ctx
// ends, and leaves all actions running. It must not run on the loop.
func (s *Supervisor) Close(ctx context.Context) {
	stop := context.AfterFunc(ctx, s.abandon)
	defer stop()
	s.starting.Wait()
	s.abandon()
	s.steps.Wait()
}

// onLoop returns once f has run, and its turn is on record.
func (s *Supervisor) onLoop(ctx context.Context, f func()) error {
	_, err := loop.Ask(ctx, s.loop, func() struct{} {
		f()
		return struct{}{}
	})
	return err
}

// supervise waits for a process, tells of its end and releases it. When stopped ends, the
// process and its children are killed. After Close they are left running, and nothing is told.
func (s *Supervisor) supervise(stopped context.Context, process Process, observer StepObserver) {
	daemon := s.ctx
	cleanUp := func(act func(context.Context)) {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		defer context.AfterFunc(daemon, func() { time.AfterFunc(releaseTimeout, cancel) })()
		act(ctx)
	}
	killed := make(chan struct{})
	cancelKill := context.AfterFunc(stopped, func() {
		defer close(killed)
		process.Signal(daemon, syscall.SIGTERM)
		select {
		case <-time.After(KillGrace):
		case <-daemon.Done():
		}
		cleanUp(func(ctx context.Context) { process.Signal(ctx, syscall.SIGKILL) })
	})

	exit := process.Wait(daemon)
	var cause error
	if !cancelKill() {
		cause = context.Cause(stopped)
	}
	if abandoned := exit.Err != nil && daemon.Err() != nil; !abandoned {
		// Until its end is on record, the process is how the next daemon learns that the step has run.
		err := s.onLoop(context.Background(), func() { observer.Ended(exit, cause) })
		if err == nil {
			defer cleanUp(process.Release)
		}
	}
	if cause != nil {
		<-killed
	}
}
