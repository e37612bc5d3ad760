package learn

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

func down(code uint16) evdev.KeyMove { return evdev.KeyMove{Code: code, Down: true} }

func up(code uint16, after time.Duration) evdev.KeyMove {
	return evdev.KeyMove{Code: code, Time: after}
}

func TestAwait(t *testing.T) {
	const brief, hotkey = 80 * time.Millisecond, "ibm/hotkey LEN0268:00 00000080 00001311"
	for name, c := range map[string]struct {
		lines   []string
		moves   []evdev.KeyMove
		want    event.Name
		holding Holding
	}{
		"a key after Enter":   {nil, []evdev.KeyMove{up(28, 0), down(183), up(183, brief)}, "key.f13", CanBeHeld},
		"a combination":       {nil, []evdev.KeyMove{down(56), down(97), down(67), up(56, brief)}, "key.ctrl+alt+f9", CanBeHeld},
		"AltGr and a letter":  {nil, []evdev.KeyMove{down(100), down(18), up(18, brief)}, "key.rightalt+e", CanBeHeld},
		"Alt and a letter":    {nil, []evdev.KeyMove{down(56), down(18), up(18, brief)}, "key.alt+e", CanBeHeld},
		"a modifier alone":    {nil, []evdev.KeyMove{down(97), up(97, brief)}, "key.rightctrl", CanBeHeld},
		"a touch, then a key": {nil, []evdev.KeyMove{down(0x14a), down(256), up(256, 0)}, "key.btn_0", ReleasedAtOnce},
		"no release":          {nil, []evdev.KeyMove{down(116)}, event.ButtonPower, CanBeHeld},
		"an ACPI button":      {nil, []evdev.KeyMove{{Code: 116, Down: true, ACPIButton: true}, up(116, brief)}, event.ButtonPower, ACPIButton},
		"a switch":            {[]string{"battery PNP0C0A:00 00000080 00000001", "button/lid LID close"}, nil, event.LidClose, NoKey},
		"a hotkey":            {[]string{hotkey}, nil, event.ACPIOther, NoKey},
		"a hotkey with a key": {[]string{hotkey}, []evdev.KeyMove{down(171), up(171, 0)}, "key.config", ReleasedAtOnce},
	} {
		synctest.Test(t, func(t *testing.T) {
			moves, events := make(chan evdev.KeyMove), make(chan *event.Event)
			go func() {
				for _, line := range c.lines {
					events <- event.FromLine(line)
				}
				for _, move := range c.moves {
					moves <- move
				}
			}()
			if got, err := await(t.Context(), moves, events); err != nil || got.Event.Name != c.want || got.Holding != c.holding {
				t.Errorf("%s: got %+v, %d, %v", name, got.Event, got.Holding, err)
			}
		})
	}
}

func TestAwaitGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		if _, err := await(t.Context(), nil, nil); !errors.Is(err, ErrNothing) || time.Since(began) != 30*time.Second {
			t.Errorf("got %v after %s", err, time.Since(began))
		}
	})
}

func TestTheRuleFitsWhatWasSeenWhateverItsText(t *testing.T) {
	const command = "date +%s%e"
	for _, text := range []string{"pad", " a # b ", "x\naction=evil", `(a|b)*[c]{2}\1^$.+?`, "Bj\u00f6rn\u00a0\xff\x1b", `"q"`} {
		key := event.New("key.kp1", text, nil)
		key.Audience = event.ByBinding
		for _, ev := range []*event.Event{key, event.FromLine("hotkey " + text)} {
			dir, lines := t.TempDir(), Sighting{Event: ev}.Rule(command)
			peertest.Must(t, os.WriteFile(filepath.Join(dir, "rule"), []byte(strings.Join(lines, "\n")), 0o600))
			set := (&config.Config{EventsDir: rules.Path{Name: dir}, DevdConf: absent, ApmdConf: absent, PwrActions: absent, PwrEvents: absent}).Load(nil)
			matches := set.Match(ev)
			if len(set.Problems) > 0 || len(matches) != 1 || !slices.Equal(matches[0].Commands(), []string{command}) {
				t.Errorf("%q: %v, and %d matches", lines, set.Problems, len(matches))
			}
			other := *ev
			if other.Device, other.Line = text+"2", ev.Line+"2"; len(set.Match(&other)) > 0 {
				t.Errorf("%q fits another device too", lines)
			}
		}
	}
}

var absent = rules.Path{Name: "/nonexistent", Optional: true}
