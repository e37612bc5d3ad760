//go:build bench

package main

import (
	"context"
	"fmt"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
)

const (
	hotkeyLine = "button/volumeup VOLUP 00000080 00000000\n"
	powerLine  = "button/power PBTN 00000080 00000000\n"
	rounds     = 4
	// lingerTime is how long a rule's unit waits for its next action.
	lingerTime = time.Second
)

func socketLatency() {
	for _, clients := range []int{1, 200} {
		measure := func(c contender) func() samples {
			return func() samples {
				d := start(c)
				defer d.stop()
				d.connect(clients)
				return take(500, 3*time.Millisecond, func() time.Duration {
					began := time.Now()
					d.send(hotkeyLine)
					for _, fd := range d.clients {
						awaitLine(fd)
					}
					return time.Since(began)
				})
			}
		}
		taken := inTurn(rounds, measure(ours("")), measure(debian))
		if clients == 1 {
			compare("event to 1 socket client", taken[0], "acpid", taken[1], atMost(1.15))
		} else {
			compare(fmt.Sprintf("event to the last of %d socket clients", clients), taken[0], "acpid", taken[1], noTarget)
		}
	}
}

// actionLatency times the rule's action after an event or, if start is set, what that starts instead.
func actionLatency(c contender, n int, pause time.Duration, instead func()) func() samples {
	return func() samples {
		d := start(c, "event=volumeup\naction="+tellRan)
		defer d.stop()
		cause := instead
		if cause == nil {
			cause = func() { d.send(hotkeyLine) }
		}
		return take(n, pause, func() time.Duration { return d.timeAction(cause) })
	}
}

func directLatency() {
	const pause = 10 * time.Millisecond
	taken := inTurn(rounds, actionLatency(ours("--runner=direct"), 75, pause, nil), actionLatency(debian, 75, pause, nil))
	compare("event to action running, direct runner", taken[0], "acpid", taken[1], noTarget)
}

func unitLatency() {
	const n, pause = 10, lingerTime + 150*time.Millisecond
	ctx := context.Background()
	manager := get(sd.NewSystemConnectionContext(ctx))
	defer manager.Close()
	bare := func() {
		name := fmt.Sprintf("bare-%d.service", time.Now().UnixNano())
		properties := []sd.Property{sd.PropType("oneshot"), sd.PropExecStart([]string{"/bin/sh", "-c", tellRan}, false)}
		get(manager.StartTransientUnitContext(ctx, name, "fail", properties, nil))
	}
	// The bare call runs beside acpid, which is deaf to systemd and so adds no load.
	taken := inTurn(rounds, actionLatency(ours(""), n, pause, nil), actionLatency(debian, n, pause, bare))
	compare("event to a lone action running", taken[0], "StartTransientUnit", taken[1], atMost(1.3))
}

func powerPress() {
	measure := func(c contender) func() samples {
		return func() samples {
			d := start(c, "event=volumeup\naction="+tellRan+"; sleep 2", "event=button/power\naction="+tellRan)
			defer d.stop()
			return take(3, 0, func() time.Duration {
				done := time.After(2200 * time.Millisecond)
				defer func() { <-done }()
				d.timeAction(func() { d.send(hotkeyLine) })
				return d.timeAction(func() { d.send(powerLine) })
			})
		}
	}
	taken := inTurn(2, measure(ours("")), measure(debian))
	compare("power press to action, beside a 2 s action", taken[0], "acpid", taken[1], atMost(0.01))
}
