package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/event"
)

// stroke sends what a volume key of the device does.
func (r *rig) stroke(node string, strokes ...event.Stroke) {
	for _, stroke := range strokes {
		ev := event.FromLine("button/volumeup VOLUP 00000080 00000000")
		if ev.Node, ev.Stroke = node, stroke; stroke == event.Released {
			ev.Audience = 0
		}
		r.do(func() { r.Handle(ev) })
		r.wait(300 * time.Millisecond)
	}
}

var heldKey = []event.Stroke{event.Pressed, event.Repeated, event.Repeated, event.Repeated, event.Released}

func TestAReleaseSkipsTheRepeatsThatWaitButNoPress(t *testing.T) {
	for _, keys := range []string{"", "busy=queue|", "delay=4s|"} {
		withRig(t, files{"a": "on=key.volumeup|" + keys + "action=up takes=4s"}, func(r *rig) {
			r.stroke("event1", event.Pressed)
			r.stroke("event1", heldKey...)
			r.wait(time.Minute)
			r.checkResults("a succeeded", "a succeeded", "a skipped", "a skipped", "a skipped")
			r.check("reason", []string{r.history()[4].Outcomes[0].Reason}, "the key was released; auto-repeats skipped: 3")
			if len(r.lines) != 5 {
				t.Errorf("with %q the socket got %q", keys, r.lines)
			}
		})
	}
}

func TestAReleaseLeavesTheRepeatsOfAnotherDevice(t *testing.T) {
	withRig(t, files{"a": "on=key.volumeup|action=up takes=4s"}, func(r *rig) {
		r.stroke("event1", event.Pressed, event.Repeated)
		r.stroke("event2", event.Released)
		r.wait(time.Minute)
		r.checkResults("a succeeded", "a succeeded")
	})
}

func TestARepeatThatStandsForThePressRuns(t *testing.T) {
	withRig(t, files{"a": "on=key.volumeup|debounce=1s|action=up"}, func(r *rig) {
		r.stroke("event1", heldKey...)
		r.wait(time.Minute)
		r.checkResults("a merged", "a merged", "a merged", "a succeeded")
	})
}
