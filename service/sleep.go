package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/clock"
	"acpid-ng/internal/event"
	"acpid-ng/service/dispatch"
)

func (a api) AskSleep(ctx context.Context) (allowed bool, reason string, err error) {
	type verdict struct {
		allowed bool
		reason  string
	}
	answer := make(chan verdict, 1)
	a.loop.Post(func() {
		a.dispatcher.AskSleep(func(allowed bool, reason string) { answer <- verdict{allowed, reason} })
	})
	select {
	case v := <-answer:
		return v.allowed, v.reason, nil
	case <-ctx.Done():
		return true, "", ctx.Err()
	}
}

func (a api) Sleep(ctx context.Context, token, kind string) error {
	if kind != event.KindSuspend && kind != event.KindStandby {
		return fmt.Errorf("%q is no kind of sleep; use suspend or standby", kind)
	}
	order, err := askLoop(ctx, a, func() dispatch.SleepOrder { return a.dispatcher.WishSleep(token, kind) })
	if err != nil || order == dispatch.Approved {
		return err
	}
	return a.suspend(ctx, order == dispatch.AskLogindAgain)
}

// suspend asks logind for a sleep. After a veto it waits for logind to wind that
// sleep up. Any other that is under way will do: one more would make two.
func (d *daemon) suspend(ctx context.Context, afterVeto bool) error {
	const windUp, retryEvery = 15 * time.Second, 100 * time.Millisecond
	deadline, slept := time.Now().Add(windUp), clock.Slept()
	err := d.logind.Suspend(ctx)
	for afterVeto && errors.Is(err, logind.ErrBusy) && time.Now().Before(deadline) {
		time.Sleep(retryEvery)
		if afterVeto = clock.Slept()-slept < retryEvery; afterVeto {
			err = d.logind.Suspend(ctx)
		}
	}
	if err != nil {
		d.loop.Post(d.dispatcher.WithdrawWish)
	}
	if errors.Is(err, logind.ErrBusy) && !afterVeto {
		return nil
	}
	return err
}
