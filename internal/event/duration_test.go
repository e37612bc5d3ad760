package event

import (
	"strings"
	"testing"
	"time"
)

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "3": 3 * time.Second, "500ms": 500 * time.Millisecond, "0.3 s": 300 * time.Millisecond,
		"2min": 2 * time.Minute, "1h30m": 90 * time.Minute, "365d": maxDuration,
	} {
		if got, valid := ParseDuration(text); !valid || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, valid, want)
		}
	}
	for _, text := range []string{"-1", "s", ".", "1 5s", "1min 30", "1e3", "nan", "3x", "366d", strings.Repeat("9", 400)} {
		if got, valid := ParseDuration(text); valid {
			t.Errorf("%q: got %v, want a refusal", text, got)
		}
	}
}

func TestHoldTakesTheTimesOfRules(t *testing.T) {
	for text, want := range map[string]time.Duration{"3": 3 * time.Second, "1min": time.Minute, "2 Sec": 2 * time.Second, "1m0s": time.Minute, "500µs": 500 * time.Microsecond} {
		if ev, err := Parse("button.power", Fields{FieldHold: text}); err != nil || ev.Gesture().Hold != want {
			t.Errorf("%q: got %v, %v; want %v", text, ev, err, want)
		}
	}
}
