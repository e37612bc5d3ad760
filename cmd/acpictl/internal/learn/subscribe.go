package learn

import (
	"context"
	"fmt"
	"sync"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
)

// ListenAsUser is Listen for a user's own rule. It hears what such a rule would: the system daemon's signals.
func ListenAsUser(ctx context.Context, listening func(logindAgreed bool)) (Sighting, error) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	limit := time.AfterFunc(Patience, func() { end(ErrNothing) })
	defer limit.Stop()

	agreed := borrowFromLogind(ctx, &running)
	seen := make(chan *event.Event, 1)
	running.Go(func() {
		dbus.Subscribe(ctx, dbus.Subscription{
			Seat: func(bool) {}, Moved: func(event.Name) {},
			Found: func([]*event.Event, error) { listening(agreed) },
			Lost:  func(cause error) { end(fmt.Errorf("cannot hear of keys from the system: %w", cause)) },
			Event: func(ev *event.Event) {
				if ev.Reaches(event.ByName) && ev.Name.OfSeat() && len(seen) == 0 {
					seen <- ev
				}
			},
		})
	})
	select {
	case ev := <-seen:
		return Sighting{Event: ev, Holding: NotForUsers}, nil
	case <-ctx.Done():
		return Sighting{}, context.Cause(ctx)
	}
}
