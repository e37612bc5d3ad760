package rules

import "testing"

func TestAProblemIsOnePrintableLine(t *testing.T) {
	for want, p := range map[string]Problem{
		`a\x0ab:3:7: error: bad \x1b; fix it`: {Position: Position{"a\nb", 3, 7}, Severity: Error, Cause: "bad \x1b", Cure: "fix it"},
		"a: warning: odd; fix it":             {Position: Position{File: "a"}, Severity: Warning, Cause: "odd", Cure: "fix it"},
	} {
		if got := p.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
