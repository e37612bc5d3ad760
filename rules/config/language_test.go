package config

import (
	"slices"
	"strings"
	"testing"
)

func FuzzLanguageOfLine(f *testing.F) {
	for _, seed := range []string{"event = x", "notify 10 {", "a:b::!c", "class my 1", "apm_event X {", "/* c */", "#"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, line string) {
		if l := languageOfLine(line); l != "" && (!slices.Contains(Languages(), l) || strings.HasPrefix(line, "#")) {
			t.Errorf("%q: %q", line, l)
		}
	})
}
