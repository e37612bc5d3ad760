package apmd

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/apm"
)

func load(t *testing.T, text string) *rules.Set {
	t.Helper()
	return reload(t, filepath.Join(t.TempDir(), "apmd.conf"), text, nil)
}

func reload(t *testing.T, path, text string, previous *rules.Set) *rules.Set {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	l := rules.NewLoader(previous)
	return l.Finish(Load(l, rules.Path{Name: path}))
}

// summary shows each rule as name=step;step.
func summary(set *rules.Set) string {
	var lists []string
	for _, rule := range set.All() {
		var steps []string
		for _, step := range rule.Plan.Steps {
			steps = append(steps, step.Describe(nil))
		}
		lists = append(lists, strings.TrimPrefix(rule.Name, namePrefix)+"="+strings.Join(steps, ";"))
	}
	return strings.Join(lists, " | ")
}

// fired names the rules that ev triggers, and checks that each declared it.
func fired(t *testing.T, set *rules.Set, ev *event.Event) string {
	t.Helper()
	var names []string
	for _, m := range set.Match(ev) {
		names = append(names, strings.TrimPrefix(m.Rule.Name, namePrefix))
		if !slices.Contains(m.Rule.Events, ev.Name) {
			t.Errorf("%s matches %s but lists only %v", m.Rule.Name, ev.Name, m.Rule.Events)
		}
	}
	return strings.Join(names, " ")
}

func everyEvent() string {
	var names []string
	for e := range apm.Count {
		names = append(names, e.String())
	}
	return "apm_event " + strings.Join(names, ",") + ` { exec "true"; }`
}

var syntaxCases = []struct{ text, want, problem string }{
	{"", "", ""},
	{"# nothing yet\n", "", ""},
	{"apm_event SUSPENDREQ {}", "", ""},
	{`apm_event SUSPENDREQ{reject;exec"apm -Z";};`, "SUSPENDREQ=reject;apm -Z", ""},
	{"APM_EVENT\u00a0NormResume, { Exec \"echo à # b\"; # c\r\n}", "NORMRESUME=echo à # b", ""},
	{"apm_event UPDATETIME { exec \"echo a\necho $b \\\"; }", "UPDATETIME=echo a\necho $b \\", ""},
	{`apm_event NORMRESUME, UPDATETIME, NORMRESUME { exec "true"; } apm_event NORMRESUME { exec "false"; }`, "NORMRESUME=true;false | UPDATETIME=true", ""},
	{`apm_battery 20 % charging { exec "true"; } apm_battery 20% charging { exec "false"; }`, "battery-20-charging=true | battery-20-charging-2=false", ""},
	{"apm_event UPDATETIME { exec \"echo a \\ \t\nb\"; }", "UPDATETIME=echo a \\\nb", ""},
	{`apm_battery 010M discharging { exec "zzz"; }`, "battery-10m-discharging=zzz", ""},

	{`apm_event NORMRESUME { exec "true" exec "false"; }`, "NORMRESUME=true;false", "1:29: warning: no ;"},
	{`apm_event NORMRESUME UPDATETIME { exec "true"; }`, "NORMRESUME=true | UPDATETIME=true", "1:22: warning: a comma"},
	{`apm_event NORMRESUME { exec ""; }`, "", "1:29: warning: the command is empty"},
	{`apm_event NORMRESUME { reject; }`, "NORMRESUME=reject", "1:24: warning: reject does nothing"},
	{`apm_event CRITRESUME { exec "true"; }`, "CRITRESUME=true", "1:1: warning: nothing on Linux"},
	{`apm_event NORMRESUME { exec "/no/such"; }`, "NORMRESUME=/no/such", `1:29: warning: the program "/no/such"`},

	{"apm_event SUSPNDREQ, UPDATETIME { reject; }\napm_event NORMRESUME { exec \"true\"; }", "NORMRESUME=true", `1:11: error: "SUSPNDREQ" is not an APM event; did you mean SUSPENDREQ?`},
	{"apm_event SUSPENDREQ { exce \"false\"; }\napm_event SUSPENDREQ { exec \"zzz\"; }", "", `1:24: error: expected exec, reject or }, found "exce"; did you mean exec?`},
	{"apm_event SUSPENDREQ { reject;\napm_event NORMRESUME { exec \"true\"; }", "NORMRESUME=true", "1:22: error: this { is never closed"},
	{"apm_event SUSPENDREQ {\n exec \"zzz; }", "", "2:7: error: this quote is never closed"},
	{"apm_event SUSPENDREQ {\n exec \"sync;\n exec \"zzz\"; }", "", "2:7: error: the command runs on to the quote on line 3"},
	{`apm_event SUSPENDREQ { exec "echo \"a\""; }`, "", "1:29: error: the command ends at"},
	{`apm_event SUSPENDREQ { exec “zzz”; }`, "", "1:29: error: expected a command in double quotes"},
	{`apm_event UPDATETIME { exec "true"; exec "echo “a”"; } apm_event NORMRESUME { exec "true"; }`, "NORMRESUME=true", "1:42: error: the command holds typographic"},
	{`apm_battery 5% discharging { exec "echo “a”"; exec "zzz"; }`, "", "1:35: error: the command holds typographic"},
	{`apm_event { reject; }`, "", "1:11: error: expected an event name"},
	{`apm_event SUSPENDREQ`, "", "1:21: error: expected {, found the end of the file"},
	{`// note`, "", "start comments with #"},
	{`apm_battery 101% charging {}`, "", "1:13: error: a battery never holds 101%"},
	{`apm_battery 20 charging {}`, "", "1:13: error: the level is not in whole percent"},
	{`apm_battery 2.5% charging {}`, "", "1:13: error: the level is not in whole percent"},
	{`apm_battery -5% charging {}`, "", "1:13: error: expected a battery level"},
	{`apm_battery 5% dischargeing {}`, "", "did you mean discharging?"},
}

func TestSyntax(t *testing.T) {
	for _, c := range syntaxCases {
		set := load(t, c.text)
		if got := summary(set); got != c.want {
			t.Errorf("%q loads as %q, want %q", c.text, got, c.want)
		}
		if c.problem == "" && len(set.Problems) == 0 {
			continue
		}
		if c.problem == "" || len(set.Problems) != 1 || !strings.Contains(set.Problems[0].String(), c.problem) {
			t.Errorf("%q has problems %v, want %q", c.text, set.Problems, c.problem)
		}
	}
}

func TestMachineEvents(t *testing.T) {
	set := load(t, everyEvent())
	for _, c := range []struct {
		name   event.Name
		fields event.Fields
		want   string
	}{
		{event.LidClose, nil, "SUSPENDREQ"},
		{event.LidOpen, nil, ""},
		{event.ButtonSleep, nil, "USERSUSPENDREQ"},
		{event.SleepRequest, event.Fields{"kind": "suspend"}, "SUSPENDREQ"},
		{event.SleepRequest, event.Fields{"kind": "suspend", "asked_by": "apmd-BATTERYLOW"}, ""},
		{event.SleepRequest, event.Fields{"kind": "standby", "asked_by": "apmd-SUSPENDREQ"}, "USERSTANDBYREQ"},
		{event.SleepRequest, event.Fields{"kind": "standby", "asked_by": "apmd-USERSTANDBYREQ"}, ""},
		{event.SleepRequest, event.Fields{"kind": "standby", "asked_by": "apmd-STANDBYREQ"}, ""},
		{event.SleepPrepare, nil, ""},
		{event.SleepCancel, nil, ""},
		{event.SleepResume, event.Fields{"kind": "suspend"}, "NORMRESUME"},
		{event.SleepResume, event.Fields{"kind": "standby"}, "STANDBYRESUME"},
		{event.ACOnline, nil, "POWERSTATECHANGE"},
		{event.ACOffline, nil, "POWERSTATECHANGE"},
		{event.BatteryStatus, nil, "POWERSTATECHANGE"},
		{event.BatteryChange, nil, ""},
		{event.BatteryBelow, event.Fields{"threshold": "10%"}, "BATTERYLOW"},
		{event.BatteryBelow, event.Fields{"threshold": "15%", "percent": "3"}, ""},
		{event.BatteryAdd, nil, "CAPABILITIESCHANGE"},
		{event.BatteryRemove, nil, "CAPABILITIESCHANGE"},
		{event.ClockChange, nil, "UPDATETIME"},
		{event.MessageAPM, event.Fields{"text": "critresume"}, "CRITRESUME"},
		{event.MessageAPM, event.Fields{"text": "nonsense"}, ""},
	} {
		ev := event.New(c.name, "", c.fields)
		if got := fired(t, set, ev); got != c.want {
			t.Errorf("%s %v fires %q, want %q", c.name, c.fields, got, c.want)
		}
		initial, byLine := *ev, *ev
		initial.Origin, byLine.Audience = event.Initial, event.ByLine
		if set.Books[0].Read(&byLine) != nil {
			t.Errorf("%s is read from its acpid line", c.name)
		}
		if got := fired(t, set, &initial); got != c.want && c.name == event.BatteryBelow || got != "" && c.name != event.BatteryBelow {
			t.Errorf("%s fires %q at boot", c.name, got)
		}
	}
}

func TestStandbyFallsToTheListThatExists(t *testing.T) {
	set := load(t, `apm_event USERSTANDBYREQ {} apm_event STANDBYREQ { exec "apm -Z"; }`)
	if got := fired(t, set, event.New(event.SleepRequest, "", event.Fields{"kind": "standby"})); got != "STANDBYREQ" {
		t.Errorf("standby fires %q", got)
	}
}

func TestOnlyRequestsClaimAndApprove(t *testing.T) {
	claims := map[string][]rules.Claim{"apmd-SUSPENDREQ": {rules.ClaimLid}, "apmd-USERSUSPENDREQ": {rules.ClaimSuspendKey}}
	for _, rule := range load(t, everyEvent()).All() {
		if diff := cmp.Diff(claims[rule.Name], rule.Claims); diff != "" {
			t.Errorf("claims of %s: %s", rule.Name, diff)
		}
		isRequest := strings.HasSuffix(rule.Name, "REQ") || rule.Name == "apmd-CRITSUSPEND"
		if plan := rule.Plan; plan.MustApprove != isRequest || !plan.StopOnFailure || plan.Tools != task.SleepTools {
			t.Errorf("%s has the plan %+v", rule.Name, plan)
		}
		if (len(rule.Thresholds) > 0) != (rule.Name == "apmd-BATTERYLOW") {
			t.Errorf("%s has the thresholds %v", rule.Name, rule.Thresholds)
		}
	}
}

func TestLevelsFireOnReaching(t *testing.T) {
	for _, c := range []struct{ head, threshold, field, reached, short string }{
		{"20% discharging", "battery.below 21%", "percent", "20", "21"},
		{"80% charging", "battery.above 79%", "percent", "80", "79"},
		{"0% discharging", "battery.below 1%", "percent", "0", "1"},
		{"100% charging", "battery.above 99%", "percent", "100", "99"},
		{"100% discharging", "battery.below 100%", "percent", "99", "100"},
		{"0% charging", "battery.above 0%", "percent", "1", "0"},
		{"100m discharging", "battery.below 101min", "minutes", "100", "101"},
		{"30min charging", "battery.above 29min", "minutes", "30", "29"},
	} {
		set := load(t, "apm_battery "+c.head+` { exec "true"; }`)
		rule := set.Books[0].Rules[0]
		threshold := rule.Thresholds[0]
		if threshold.String() != c.threshold || slices.Contains(rule.When, machine.OnAC) != threshold.Above {
			t.Errorf("%s waits for %s when %v, want %s", c.head, threshold, rule.When, c.threshold)
		}
		fires := func(key, value string) bool {
			return fired(t, set, event.New(threshold.Name(), "", event.Fields{key: value})) != ""
		}
		if !fires(c.field, c.reached) || fires(c.field, c.short) || !fires("threshold", threshold.Amount()) {
			t.Errorf("%s must fire at %s and not at %s", c.head, c.reached, c.short)
		}
	}
}

func TestBrokenFileKeepsItsLists(t *testing.T) {
	path := filepath.Join(t.TempDir(), "apmd.conf")
	good := reload(t, path, `apm_event SUSPENDREQ { exec "zzz"; }`, nil)
	broken := reload(t, path, `apm_event SUSPENDREQ { exec "zzz`, good)
	if got := summary(broken); got != "SUSPENDREQ=zzz" || !broken.Problems.Failed() {
		t.Errorf("got %q with %v", got, broken.Problems)
	}
}

func TestCheckEvent(t *testing.T) {
	if err := CheckEvent("normresume"); err != nil {
		t.Error(err)
	}
	for name, want := range map[string]string{"BATERYLOW": "did you mean BATTERYLOW?", "": "use one of NOEVENT, "} {
		if err := CheckEvent(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("CheckEvent(%q) = %v, want %q", name, err, want)
		}
	}
}

func BenchmarkLoadWithoutFile(b *testing.B) {
	path := rules.Path{Name: filepath.Join(b.TempDir(), "none"), Optional: true}
	for b.Loop() {
		Load(rules.NewLoader(nil), path)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range syntaxCases {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lists, problems := parse("f", text)
		for _, p := range problems {
			if p.Line < 1 || p.Line > strings.Count(text, "\n")+1 || p.Column < 1 || p.Cause == "" || p.Cure == "" {
				t.Errorf("incomplete problem %v", p)
			}
		}
		for _, l := range lists {
			head := l.rule(vocabulary{standby: apm.UserStandby}).Trigger.String()
			again, problems := parse("f", head+"{reject;}")
			if problems.Failed() || again[0].event != l.event || l.level != nil && *again[0].level != *l.level {
				t.Errorf("%q does not read back: %v", head, problems)
			}
		}
	})
}
