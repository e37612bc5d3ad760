package rules

import "testing"

func TestAProblemIsOnePrintableLine(t *testing.T) {
	for want, p := range map[string]Problem{
		`a\x0ab:3:7: error: bad \x1b; fix it`: {Position{"a\nb", 3, 7}, Error, "bad \x1b", "fix it"},
		"a: warning: odd; fix it":             {Position{File: "a"}, Warning, "odd", "fix it"},
	} {
		if got := p.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
