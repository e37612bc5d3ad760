package acpid

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

func TestWhatIsTurnedOffKeepsNoEarlierVersion(t *testing.T) {
	type result struct {
		rules  int
		failed bool
	}
	for text, want := range map[string]result{
		"on=lid.close / #action=true":               {},
		"on=lid.close /   # action = true":          {},
		"on=lid.close / ;action=true":               {},
		"event=lid / ##action=true":                 {},
		"on=lid.close / #unit=a":                    {},
		"#on=lid.close / action=true":               {},
		"while=ac / #action=true / undo=true":       {},
		"; on=lid.close / ; action=true":            {},
		"on=lid.close / action=":                    {failed: true},
		"on=lid.close / enabled=no / action=true":   {failed: true},
		"on=lid.close / #action=a / action=true":    {rules: 1},
		"on=lid.close":                              {1, true},
		"on=lid.close / whne=ac / action=true":      {1, true},
		"on=lid.close / #action=a / acton=true":     {1, true},
		"on=lid.close / #action=a / action true":    {1, true},
		"#on=lid.open / om=lid.close / action=true": {1, true},
		"on=lid.close / #action=a / foo=1":          {failed: true},
		"on=lid.close / # the action is to follow":  {1, true},
	} {
		folder := writeFiles(t, map[string]string{"rule": onLid + run})
		l := rules.NewLoader(loadFolder(folder))
		peertest.Must(t, os.WriteFile(filepath.Join(folder, "rule"), []byte(strings.ReplaceAll(text, " / ", "\n")), 0o644))
		set := l.Finish(Load(l, l.List(rules.Path{Name: folder}), "<drop>"))
		if got := (result{set.Len(), set.Problems.Failed()}); got != want {
			t.Errorf("%q: got %+v, want %+v: %v", text, got, want, set.Problems)
		}
	}
}
