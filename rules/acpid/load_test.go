package acpid

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/property"
)

func writeFiles(t testing.TB, files map[string]string) string {
	t.Helper()
	folder := peertest.PublicFolder(t)
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func loadFolder(folder string) *rules.Set {
	l := rules.NewLoader(nil)
	return l.Finish(Load(l, l.List(rules.Path{Name: folder}), "<drop>"))
}

func loadText(t testing.TB, text string) *rules.Set {
	t.Helper()
	return loadFolder(writeFiles(t, map[string]string{"rule": text}))
}

func mustLoad(t *testing.T, text string) *rules.Rule {
	t.Helper()
	set := loadText(t, text)
	if set.Len() != 1 {
		t.Fatalf("%q did not load: %v", text, set.Problems)
	}
	return set.Books[0].Rules[0]
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"event=button/lid\naction=echo hi\n",
		"event=button/lid\r\naction=echo hi",
		"\ufeff# caf\xe9\n\n  EVENT=button/lid\n\tAction=echo hi\n",
		"event = button/lid \naction = echo hi \n",
		"event= button/lid\naction =echo hi\n",
		"\u00a0event\u00a0=\u00a0button/lid\u00a0\n\xa0action\xa0=\xa0echo hi\n",
		"action= echo hi \nevent=button/lid\n",
	} {
		set := loadText(t, text)
		matches := set.Match(event.FromLine("button/lid LID close"))
		if len(set.Problems) > 0 || len(matches) != 1 {
			t.Errorf("%q: %d matches, problems %v", text, len(matches), set.Problems)
		} else if got := matches[0].Rule.Trigger.String() + "|" + matches[0].Commands()[0]; got != "event=button/lid|echo hi" {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

func TestAcpidsFilesKeepTheirMeaning(t *testing.T) {
	long := strings.Repeat("x", 5000)
	for text, want := range map[string]string{
		"event= 5FB7\naction=a":                "event= 5FB7|a",
		"event=cd/play \naction=a":             "event=cd/play |a",
		"event=cd/play \nwhen=ac\naction=a":    "event=cd/play |a",
		"event=x\naction=a\nevent=y\naction=b": "event=y|b",
		"event=x\naction=a\nevent=\naction=":   "event=x|a",
		"event=x\naction=a\nevent = (":         "event=x|a",
		"event=x\naction=a # b":                "event=x|a # b",
		"event=x=y\naction=A=1 a":              "event=x=y|A=1 a",
		"event=x\naction=a\\ ":                 "event=x|a\\ ",
		"event=x\nfoo=1\nsome words\naction=a": "event=x|a",
		"event=" + long + "\naction=a " + long: "event=" + long + "|a " + long,
	} {
		rule := mustLoad(t, text)
		if got := rule.Trigger.String() + "|" + rule.Plan.Steps[0].Source; got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestEscapes(t *testing.T) {
	for action, want := range map[string]string{
		"a %e":      "a button/lid LID close",
		`a "%e"`:    `a "button/lid LID close"`,
		"a %%e %%s": "a %e %s",
		"a 5%%%%":   "a 5%%",
	} {
		matches := loadText(t, "event=lid\naction="+action).Match(event.FromLine("button/lid LID close"))
		if len(matches) != 1 || matches[0].Commands()[0] != want {
			t.Errorf("%q: got %v, want the command %q", action, matches, want)
		}
	}
}

func TestKeysFillTheRule(t *testing.T) {
	got := mustLoad(t, `# comment
ON = lid.close, Battery.Below 15 % 10min # and the button
on=button.power battery.above 80%
when=battery
when="undocked", battery
delay=1min 30s
timeout=2.5
busy=Skip
user=@active
initial=yes
exclusive=true
property=Nice=5
property=Environment=A=1 "B=x y"
action=true
`)
	want := &rules.Rule{
		Name:       "rule",
		Position:   rules.Position{File: got.Position.File, Line: 3},
		Events:     []event.Name{event.ButtonPower, event.LidClose, event.BatteryBelow, event.BatteryAbove},
		Thresholds: []machine.Threshold{{Level: 15}, {Level: 10, Minutes: true}, {Level: 80, Above: true}},
		When:       []machine.Condition{machine.OnBattery, machine.Undocked},
		Initial:    rules.InitialAll,
		Claims:     []rules.Claim{rules.ClaimPowerKey, rules.ClaimLid},
		Delay:      90 * time.Second,
		Plan:       task.Plan{Busy: task.BusySkip, Timeout: 2500 * time.Millisecond, User: task.ActiveUser, Env: []string{"A=1", "B=x y"}},
	}
	if properties := fmt.Sprint(got.Plan.Properties); properties != "[{Nice 5}]" {
		t.Errorf("properties: %s", properties)
	}
	got.Trigger, got.Plan.Steps, got.Plan.Properties = nil, nil, nil
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestUnit(t *testing.T) {
	for name, want := range map[string]string{
		"backup": "backup.service", "sleep.target": "sleep.target", "getty@tty2": "getty@tty2.service", "org.example.Job": "org.example.Job.service",
	} {
		steps := mustLoad(t, "on=lid.open\nunit="+name).Plan.Steps
		if len(steps) != 1 || steps[0].Op != task.StartUnit || steps[0].Unit != want {
			t.Errorf("%s: got %+v, want to start %s", name, steps, want)
		}
	}
}

func TestDrop(t *testing.T) {
	for _, c := range []struct {
		marker, action string
		drops          bool
	}{
		{"<drop>", "<drop>", true}, {"<drop>", "<drop> ", true}, {"<drop>", "<drop>\r", true}, {"<drop>", "<DROP>", false},
		{"100%", "100%", true}, {"100%", "<drop>", false}, {"", "true", false},
	} {
		folder := writeFiles(t, map[string]string{"rule": "event=lid\naction=" + c.action + "\n"})
		book := Load(rules.NewLoader(nil), []string{filepath.Join(folder, "rule")}, c.marker)
		if len(book.Rules) != 1 || book.Rules[0].Drop != c.drops || (len(book.Rules[0].Plan.Steps) == 0) != c.drops {
			t.Errorf("%+v: got %+v", c, book.Rules)
		}
	}
}

func TestFileNames(t *testing.T) {
	const rule = "event=lid\naction=true\n"
	files := map[string]string{"README": "Put rules here.\n", "video": "# event=video.*\n", "empty": ""}
	for _, name := range []string{
		"b", "A_1-x", "lid.conf", "my rule", "handler.sh",
		".hidden", "b~", "#b#", "b.dpkg-old", "b.rpmsave", "b.pacnew", "b.disabled", "README.txt",
	} {
		files[name] = rule
	}
	set := loadFolder(writeFiles(t, files))
	var got []string
	for _, r := range set.All() {
		got = append(got, r.Name)
	}
	for _, p := range set.Problems {
		got = append(got, fmt.Sprintf("%s %s: %s", p.Severity, filepath.Base(p.File), p.Cure))
	}
	want := []string{
		"A_1-x", "b",
		"warning handler.sh: move the script out of this folder, and name it in a rule's action=",
		`warning lid.conf: rename it to "lid"`,
		`warning my rule: rename it to "my-rule"`,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestExamplesAndDocsLoad(t *testing.T) {
	examples := loadFolder("../../packaging/examples")
	files, _ := os.ReadDir("../../packaging/examples")
	files = slices.DeleteFunc(files, os.DirEntry.IsDir)
	if examples.Len() != len(files) || len(files) == 0 {
		t.Errorf("%d of %d examples load", examples.Len(), len(files))
	}
	problems := examples.Problems
	for _, page := range []string{"rules", "recipes"} {
		blocks := regexp.MustCompile("(?s)```acpid\n(.*?)```").FindAllStringSubmatch(readDoc(t, page), -1)
		if len(blocks) == 0 {
			t.Errorf("%s shows no rule", page)
		}
		for _, block := range blocks {
			problems = append(problems, loadText(t, block[1]).Problems...)
		}
	}
	for _, p := range problems {
		if !strings.Contains(p.Cause, "not on the actions' PATH") && !strings.Contains(p.Cause, "UUID is not filled in") {
			t.Error(p)
		}
	}
}

func TestReferenceNamesEveryKeyAndProperty(t *testing.T) {
	page := readDoc(t, "rules")
	for _, name := range slices.Concat(property.Names(), strings.Fields(spelling.Join(keys[:], " "))) {
		if !strings.Contains(page, "`"+name+"`") {
			t.Errorf("%s is missing", name)
		}
	}
}

func readDoc(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/" + page + ".md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTooManyFilesAreRefusedUnread(t *testing.T) {
	folder := writeFiles(t, map[string]string{"old": "on=lid.close\naction=true\n"})
	before := loadFolder(folder)
	// Reading any of the others would be a problem of its own: they do not exist.
	paths := []string{filepath.Join(folder, "old"), filepath.Join(folder, "set-aside.bak")}
	for i := range 100_000 {
		paths = append(paths, filepath.Join(folder, fmt.Sprint("new", i)))
	}
	for previous, want := range map[*rules.Set]int{nil: 0, before: 1} {
		l := rules.NewLoader(previous)
		set := l.Finish(Load(l, paths, "<drop>"))
		if set.Len() != want || len(set.Problems) != 1 || !strings.HasPrefix(set.Problems[0].String(), folder+": error: 100001 rule files") {
			t.Errorf("%d rules, want %d; problems: %.300s", set.Len(), want, fmt.Sprint(set.Problems))
		}
	}
}

func BenchmarkLoad10000Files(b *testing.B) {
	files := map[string]string{}
	for i := range 10_000 {
		files[fmt.Sprint("rule", i)] = fmt.Sprintf("event=ibm/hotkey .* %08x\naction=/bin/true %d %%e\n", i, i)
	}
	folder := writeFiles(b, files)
	b.ReportAllocs()
	for b.Loop() {
		if set := loadFolder(folder); set.Len() != len(files) {
			b.Fatal(set.Problems)
		}
	}
}
