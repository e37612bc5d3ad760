package evdev

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

// bindingsOf reads bindings such as "f13", "f13:3s", "f13:2" and "f13:repeat", for any device. A / joins those of one rule.
func bindingsOf(t *testing.T, text string) (bindings []*event.Binding) {
	t.Helper()
	for word := range strings.FieldsSeq(text) {
		if strings.Contains(word, "/") {
			for _, b := range bindingsOf(t, strings.ReplaceAll(word, "/", " ")) {
				b.Rule, bindings = word, append(bindings, b)
			}
			continue
		}
		name, detail, _ := strings.Cut(word, ":")
		chord, err := event.ParseChord(name)
		if err != nil {
			t.Fatal(err)
		}
		b := &event.Binding{Rule: word, Chord: chord, Repeat: detail == "repeat", Grab: detail == "grab", Wants: func(string, event.Fields) bool { return true }}
		if b.Gesture.Hold, _ = time.ParseDuration(detail); len(detail) == 1 {
			b.Gesture.Taps = int(detail[0] - '0')
		}
		bindings = append(bindings, b)
	}
	return bindings
}

func describeKey(ev *event.Event) string {
	text := [...]string{event.Repeated: "repeat ", event.Released: "release "}[ev.Stroke] + strings.TrimPrefix(string(ev.Name), "key.")
	if gesture := ev.Gesture(); !gesture.Plain() {
		text += " " + gesture.String()
	}
	if ev.InCombination {
		text += " combined"
	}
	return text
}

// play runs a script: +key presses, =key repeats, -key releases, and ~key is the kernel's
// own release. A time passes with the reader awake, or after "stall" with the reader stopped.
func play(t *testing.T, bindings, script string) string {
	var got []string
	tr := translator{table: newTable()}
	tr.emit = func(ev *event.Event) {
		got = append(got, fmt.Sprintf("%s@%d", describeKey(ev), tr.recordTime.Milliseconds()))
	}
	tr.bound = newRecognizer(bindingsOf(t, bindings), true, tr.emitFinding)
	stalled := false
	for step := range strings.FieldsSeq(script) {
		switch value := strings.IndexByte("-+=~", step[0]); {
		case step == "stall":
			stalled = true
		case step == "overflow":
			tr.translate(record{unix.EV_SYN, synDropped, 0})
		case step == "restart", step == "ready":
			tr.bound.catchingUp = step == "restart"
		case value >= 0:
			tr.translate(record{unix.EV_KEY, event.Name("key." + step[1:]).Chord().Parts[0].Left, int32(value % 3)})
			tr.translate(record{unix.EV_SYN, synReport, int32(value / 2)})
		default:
			pause, err := time.ParseDuration(step)
			peertest.Must(t, err)
			end := tr.recordTime + pause
			for due, waits := tr.bound.due(); waits && due <= end && !stalled; due, waits = tr.bound.due() {
				tr.recordTime = due
				tr.bound.advance(due)
			}
			tr.recordTime = end
		}
	}
	return cmp.Or(strings.Join(got, ", "), "nothing")
}

func TestRecognizer(t *testing.T) {
	const all, tap = "f13:1 f13:2 f13:3s", " +f13 100ms -f13 "
	for name, c := range map[string]struct{ bindings, script, want string }{
		"only bound keys":       {"f13", "+f14 -f14 +f13 =f13 -f13", "f13@0"},
		"repeats":               {"f13:repeat", "+f13 =f13 -f13 +f13 -f13", "f13@0, repeat f13@0, release f13@0, f13@0"},
		"volume repeats once":   {"volumeup:repeat", "+volumeup =volumeup -volumeup", "volumeup@0, repeat volumeup@0, release volumeup@0"},
		"a hold":                {all, "+f13 1s =f13 9s -f13 9s", "f13 hold=3s@3000"},
		"a hold given up":       {all, "+f13 2999ms -f13 9s", "nothing"},
		"two holds":             {"f13:5s f13:1s f13:1s", "+f13 9s", "f13 hold=1s@1000, f13 hold=5s@5000"},
		"a short hold":          {"f13:1 f13:300ms", "+f13 500ms -f13 9s", "f13 hold=300ms@300"},
		"a tap does not wait":   {"f13:1 f13:3s", tap + "9s", "f13 taps=1@100"},
		"a tap waits":           {all, tap + "9s", "f13 taps=1@500"},
		"a double":              {all, tap + "399ms" + tap + "9s", "f13 taps=2@599"},
		"two singles":           {all, tap + "400ms" + tap + "9s", "f13 taps=1@500, f13 taps=1@1000"},
		"a tap, then a hold":    {all, tap + "100ms +f13 4s -f13 9s", "f13 hold=3s@3200"},
		"a double for nobody":   {"f13:1 f13:3", tap + tap + "9s", "nothing"},
		"the catalog's press":   {"power:1", "+power 100ms -power", "button.power@0, button.power taps=1@100"},
		"a late reader's tap":   {"f13:1 f13:3s", "stall" + tap + "9s", "f13 taps=1@100"},
		"a late reader's hold":  {all, "stall +f13 3s -f13", "f13 hold=3s@3000"},
		"a sleep or unplug":     {all, "+f13 100ms ~f13 9s stall +f13 9s ~f13", "nothing"},
		"an overflow":           {all, "+f13 1s overflow 9s -f13 9s" + tap + "9s", "f13 taps=1@19500"},
		"an overflow in taps":   {all, tap + "overflow" + tap + "9s", "nothing"},
		"an overflow in ctrl":   {"ctrl+f9:repeat", "+leftctrl +f9 =f9 overflow -f9 +f9", "ctrl+f9@0, repeat ctrl+f9@0, release ctrl+f9@0"},
		"a lost release":        {"f13 f13:3s", "stall +f13 9s +f13 -f13", "f13@0, f13@9000"},
		"half of a double":      {all, "-f13 100ms" + tap + "9s", "nothing"},
		"queued in a restart":   {all + " f14", "restart" + tap + "+f14 1s +f13 ready 9s -f13 9s", "f14@100"},
		"either side":           {"ctrl+alt+f9", "+rightctrl +leftalt +f9 -f9 +f9 -f9 -leftalt +f9", "ctrl+alt+f9@0, ctrl+alt+f9@0"},
		"one side":              {"leftctrl+f9", "+rightctrl +f9", "nothing"},
		"a modifier comes late": {"ctrl+f9", "+f9 +leftctrl", "nothing"},
		"the longest wins":      {"f9 ctrl+f9 ctrl+alt+f9", "+leftctrl +leftalt +f9 -f9 -leftalt 1s +f9 -f9 -leftctrl 1s +f9", "ctrl+alt+f9@0, ctrl+f9@1000, f9@2000"},
		"a tie of two rules":    {"ctrl+f9 alt+f9", "+leftctrl +leftalt +f9", "ctrl+f9@0, alt+f9@0"},
		"a tie in one rule":     {"ctrl+f9/alt+f9", "+leftctrl +leftalt +f9 -f9 -leftctrl 1s +f9", "ctrl+f9@0, alt+f9@1000"},
		"over the catalog":      {"shift+mute", "+leftshift +mute -mute -leftshift +mute", "shift+mute@0, mute combined@0, mute@0"},
		"two keys, any order":   {"f13+f14:1s f13:2s f14:1", "+f14 +f13 3s -f13 -f14 +f13 +f14 3s", "f13+f14 hold=1s@1000, f13+f14 hold=1s@4000"},
	} {
		if got := play(t, c.bindings, c.script); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
