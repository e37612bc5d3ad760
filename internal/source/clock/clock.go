// Package clock tells when the wall clock jumps, and how long the machine has slept.
package clock

import (
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
)

// sourceName is also the device of the events.
const sourceName = "clock"

type watcher struct {
	env   source.Env
	timer *os.File
}

// Open returns a source of clock.change, which comes whenever the wall clock is
// set or the machine resumes.
func Open(env source.Env) (source.Source, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_REALTIME, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("make a timer for clock changes: %w", err)
	}
	// The timer is never armed, so no date can make it expire. The kernel
	// cancels it all the same, and does so anew at each change.
	if err := unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME|unix.TFD_TIMER_CANCEL_ON_SET, &unix.ItimerSpec{}, nil); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("ask for clock changes: %w", err)
	}
	return &watcher{env, os.NewFile(uintptr(fd), "timerfd")}, nil
}

func (w *watcher) Run(ctx context.Context) {
	context.AfterFunc(ctx, func() { _ = w.timer.Close() })
	var expirations [8]byte
	for {
		_, err := w.timer.Read(expirations[:])
		switch {
		case errors.Is(err, unix.ECANCELED):
			w.env.Emit(event.New(event.ClockChange, sourceName, nil))
		case errors.Is(err, os.ErrClosed):
			return
		case err != nil:
			w.env.Report(source.Health{Source: sourceName, State: source.Failed, Detail: err.Error()})
			<-ctx.Done()
			return
		}
	}
}
