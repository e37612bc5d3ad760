package spelling

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	candidates := []string{"on", "when", "action", "MemoryMax"}
	for word, want := range map[string]string{
		"whne": "when", "acton": "action", "ACTION": "action", "memorymx": "MemoryMax",
		"colour": "", "if": "", "": "", strings.Repeat("a", 1000): "",
	} {
		if got, found := Nearest(word, candidates); got != want || found != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", word, got, found, want)
		}
	}
}

func TestGuessAlwaysAnswers(t *testing.T) {
	for word, want := range map[string]string{"lid.shut": "lid.close", strings.Repeat("battery.", 1000): "battery.below"} {
		if got := Guess(word, []string{"ac.online", "lid.close", "battery.below"}); got != want {
			t.Errorf("%.20q: got %q, want %q", word, got, want)
		}
	}
}

func TestAmong(t *testing.T) {
	for text, want := range map[string]bool{"done": true, "do": true, "if": true, "on": false, "f": false, "": false, "do\n\tif": false} {
		if Among(text, "done do\n\tif") != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}
