package service

import (
	"context"
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/source/clock"
)

// host is the daemon as the dispatcher sees it. Its methods run on the loop.
type host struct{ *daemon }

func (h host) HoldSleep(held bool)  { h.logind.SetDelay(held) }
func (h host) Slept() time.Duration { return clock.Slept() }

func (h host) Broadcast(line string) {
	if h.hub != nil {
		h.hub.Broadcast(line)
	}
}

func (h host) RereadSupplies() { h.supplies.Refresh() }

func (h host) FollowAC(onAC bool) {
	select {
	case <-h.onAC:
	default:
	}
	h.onAC <- onAC
}

func (h host) Remember(memory machine.Memory) {
	if h.manager != nil {
		h.record.SaveMemory(memory)
	}
}

func (h host) Suspend(answer func(error)) {
	h.outputs.Go(func(ctx context.Context) {
		err := h.logind.Suspend(ctx)
		h.loop.Post(func() { answer(err) })
	})
}

// Exit keeps the first status that it is given.
func (h host) Exit(status int) {
	select {
	case h.exit <- status:
	default:
	}
}
