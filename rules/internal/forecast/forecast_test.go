package forecast

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"acpid-ng/rules/internal/ere"
)

func TestStarts(t *testing.T) {
	for source, want := range map[string]string{
		"^Lid$": "[{lid true}]", "^a?da[01]+$": "[{ada0 false} {ada1 false} {da0 false} {da1 false}]", "^x[01]$": "[{x0 true} {x1 true}]",
		"^ab|cd$": "[{ab false} {cd false}]", "^.*a$": "[{ false} {a true}]", `^\w$`: "[{ false}]",
	} {
		if got := fmt.Sprint(Parse(source).Starts()); got != want {
			t.Errorf("%s starts with %s, want %s", source, got, want)
		}
	}
}

func TestCanMatch(t *testing.T) {
	for source, want := range map[string]bool{
		"^0x1D6B$": true, "^0x.*$": true, "^0x0*46d$": true, "^a|1d6b$": true, "^0x[[:xdigit:]]{4}$": true, `^\w+$`: true,
		"^1d6b$": false, "^0x46d$": false, "^[0-9a-f]+$": false, "^0x1d6g$": false, "^0x.{5,}$": false, "^0x1d6b $": false,
	} {
		if got := Parse(source).CanMatch("0xHHHH"); got != want {
			t.Errorf("%s: got %v, want %v", source, got, want)
		}
	}
}

func TestGrowth(t *testing.T) {
	for source, want := range map[string]int{"a+": 0, "[0-9]{4}": 0, "(ab){100}": 191, ".{,500}": 493} {
		if got := Growth(source); got != want {
			t.Errorf("%s grows by %d, want %d", source, got, want)
		}
	}
}

// FuzzForecast checks that no forecast denies a real match.
func FuzzForecast(f *testing.F) {
	f.Add("(da|[b-d]x?)[0-9]{1,2}", "da12")
	f.Add("[[:upper:]]+?[^A]", "ab")
	f.Fuzz(func(t *testing.T, inner, subject string) {
		source := "^(" + inner + ")$"
		compiled, err := ere.Compile(source, ere.Options{Whole: true})
		if err != nil || len(subject) > 62 || strings.Trim(subject, "abcdefx0123456789.") != "" || !compiled.Match(subject) {
			return
		}
		p := Parse(source)
		if !p.CanMatch(subject) || !slices.ContainsFunc(p.Starts(), func(s Start) bool {
			return s.Text == subject || !s.Whole && strings.HasPrefix(subject, s.Text) || strings.ContainsAny(s.Text, beginMark+endMark)
		}) {
			t.Errorf("%s matches %q, against the forecast %v", source, subject, p.Starts())
		}
	})
}
