package pwraction

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

const myEvents = "class my 0x10 # ours\nevent my/idle 1\nevent my/busy 010\nevent my/big 1k\n"

func write(t *testing.T, name, text string) rules.Path {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return rules.Path{Name: path}
}

func load(t *testing.T, actions, events string) *rules.Set {
	t.Helper()
	l := rules.NewLoader(nil)
	return l.Finish(Load(l, write(t, "actions", actions), write(t, "events", events)))
}

func onlyRule(t *testing.T, line string) *rules.Rule {
	t.Helper()
	set := load(t, line, "")
	if set.Len() != 1 || len(set.Problems) > 0 {
		t.Fatalf("%q gives %d rules and %v", line, set.Len(), set.Problems)
	}
	return set.Books[0].Rules[0]
}

func sent(text string) *event.Event {
	return event.New(event.MessagePwr, "", event.Fields{event.FieldText: text})
}

// fired names the rules that ev triggers, and checks that each declared it.
func fired(t *testing.T, set *rules.Set, ev *event.Event) string {
	t.Helper()
	var names []string
	for _, m := range set.Match(ev) {
		names = append(names, m.Rule.Name)
		if !slices.Contains(m.Rule.Events, ev.Name) {
			t.Errorf("%s matches %s but lists only %v", m.Rule.Name, ev.Name, m.Rule.Events)
		}
	}
	return strings.Join(names, " ")
}

func TestPatterns(t *testing.T) {
	messages := strings.Fields("my/idle my/busy my/? set/idle ?/?")
	for patterns, want := range map[string]string{
		"my/idle":               "my/idle",
		"16/8":                  "my/busy",
		"my/99":                 "",
		"my/idle , .*/idle,":    "my/idle set/idle",
		"my/.*":                 "my/idle my/busy",
		"my/dl.":                "",
		"my/IDL.":               "",
		"my/idle|busy":          "my/idle my/busy",
		"my/[[:lower:]]+y":      "my/busy",
		"my/!idle":              "my/busy",
		"!my/idle":              "set/idle",
		"my/?":                  "my/?",
		"?/?":                   "?/?",
		"?/.*":                  "",
		"!?/!?":                 "my/idle my/busy set/idle",
		"my/~":                  "my/busy",
		"my/!~":                 "my/idle",
		"~/idle":                "my/idle",
		"!~/.*":                 "set/idle",
		"my/idle,my/~,set/idle": "my/idle my/busy set/idle",
	} {
		set := load(t, "before:my/busy::\nit:"+patterns+"::\nafter:.*/.*::\n", myEvents)
		got := slices.DeleteFunc(slices.Clone(messages), func(text string) bool {
			return strings.Count(fired(t, set, sent(text)), "it") != 1
		})
		if strings.Join(got, " ") != want || set.Problems.Failed() {
			t.Errorf("%s matches %v, want %q; problems: %v", patterns, got, want, set.Problems)
		}
	}
}

func TestMachineEvents(t *testing.T) {
	var actions strings.Builder
	for m := range builtinVocabulary().candidates(new(pattern)) {
		actions.WriteString(m.String() + ":" + m.String() + "::\n")
	}
	set := load(t, actions.String(), "")
	for _, c := range []struct {
		name   event.Name
		fields event.Fields
		want   string
	}{
		{event.DaemonSignal, event.Fields{"signal": "PWR"}, "signal/PWR"},
		{event.DaemonSignal, event.Fields{"signal": "URG"}, "signal/?"},
		{event.DaemonTerminate, nil, "pwrd/terminate"},
		{event.LidClose, nil, ""},
		{event.SleepRequest, nil, ""},
		{event.SleepPrepare, event.Fields{"kind": "suspend", "asked_by": "apmd-SUSPENDREQ"}, "apm/suspend-request"},
		{event.SleepPrepare, event.Fields{"kind": "standby"}, "apm/standby-request"},
		{event.SleepPrepare, event.Fields{"kind": "standby", "asked_by": "apm/standby-request"}, ""},
		{event.SleepResume, nil, "apm/normal-resume"},
		{event.SleepResume, event.Fields{"kind": "standby"}, "apm/standby-resume"},
		{event.ButtonSleep, nil, "apm/user-suspend"},
		{event.ACOffline, nil, "apm/power-change"},
		{event.BatteryBelow, event.Fields{"threshold": "10%"}, "apm/battery-low"},
		{event.BatteryBelow, event.Fields{"threshold": "20%"}, ""},
		{event.MessageAPM, event.Fields{"text": "CRITRESUME"}, "apm/critical-resume"},
		{event.MessageAPM, event.Fields{"text": "NOEVENT"}, "apm/?"},
		{event.MessagePwr, event.Fields{"text": "1/4"}, "apm/critical-resume"},
		{event.MessagePwr, event.Fields{"text": "newer/name"}, "?/?"},
		{event.MessagePwr, event.Fields{"text": "nonsense"}, ""},
	} {
		ev := event.New(c.name, "", c.fields)
		if got := fired(t, set, ev); got != c.want {
			t.Errorf("%s %v fires %q, want %q", c.name, c.fields, got, c.want)
		}
		ev.Origin = event.Initial
		if got := fired(t, set, ev); got != c.want && c.name == event.BatteryBelow || got != "" && c.name != event.BatteryBelow {
			t.Errorf("%s fires %q at boot", c.name, got)
		}
	}
	for _, rule := range set.All() {
		if rule.Claims != nil || slices.Contains(rule.Events, event.SleepRequest) || (rule.Thresholds != nil) != (rule.Name == "apm/battery-low") {
			t.Errorf("%s has claims %v, events %v and thresholds %v", rule.Name, rule.Claims, rule.Events, rule.Thresholds)
		}
	}
	if got := onlyRule(t, "a:signal/PWR::").Events; !slices.Equal(got, []event.Name{event.DaemonSignal, event.MessagePwr}) {
		t.Errorf("a signal rule listens for %v", got)
	}
}

func TestAttributes(t *testing.T) {
	for text, want := range map[string]task.Queueing{
		"":                             {},
		"always , First":               {Always: true, First: true},
		"queue=hipri,limit=2,retry=3":  {Priority: task.High, Limit: 2, Attempts: 3},
		"queue = normal,max=4,tries=1": {Priority: task.Normal, Limit: 4, Attempts: 1},
	} {
		for _, command := range []string{"", "stop", "!true"} {
			if got := *onlyRule(t, "a:set/off:"+text+":"+command).Plan.Queue; got != want {
				t.Errorf("%q gives %+v, want %+v", text, got, want)
			}
		}
	}
	for text, want := range map[string]task.Scheduling{
		"ts@max":   {Policy: task.TimeSharing, Priority: task.Highest},
		"ts@20":    {Policy: task.TimeSharing, Priority: -20},
		"nice@19":  {Policy: task.TimeSharing, Priority: 19},
		"rr@99":    {Policy: task.RoundRobin, Priority: 99},
		"fifo@min": {Policy: task.FIFO, Priority: task.Lowest},
		"3@-5":     {Policy: task.Batch, Priority: -5},
		"50":       {Policy: task.CurrentPolicy, Priority: 50},
	} {
		if got := *onlyRule(t, "a:set/off:sched="+text+":!true").Plan.Scheduling; got != want {
			t.Errorf("sched=%s gives %+v, want %+v", text, got, want)
		}
	}
}

func TestBuiltinCommands(t *testing.T) {
	for text, want := range map[string]task.Step{
		"exit":           {Op: task.Exit},
		`e\xit "7" # so`: {Op: task.Exit, Status: new(7)},
		"'idle' 0":       {Op: task.AwaitEarlier, Status: new(0)},
		"lock -t -dp":    {Op: task.LockMemory},
		"lock -u":        {Op: task.UnlockMemory},
		"read":           {Op: task.Nothing},
		"wait#it's done": {Op: task.Nothing},
		"sched rr@5":     {Op: task.SetScheduling, Scheduling: task.Scheduling{Policy: task.RoundRobin, Priority: 5}},
		"start":          {Op: task.StartQueues},
		"stop":           {Op: task.StopQueues},
		"term":           {Op: task.Terminate},
	} {
		got := onlyRule(t, "a:set/off::"+text).Plan.Steps
		if diff := cmp.Diff([]task.Step{want}, got, cmpopts.IgnoreFields(want, "Source", "Command")); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
	if got := onlyRule(t, "a:set/off:: # nothing").Plan.Steps; got != nil {
		t.Errorf("no command gives %v", got)
	}
}

func TestAPipelineIsShownAsWritten(t *testing.T) {
	const pipeline = `echo "$1" | cat`
	matches := load(t, "a:my/idle::! "+pipeline+"\n", myEvents).Match(sent("my/idle"))
	if len(matches) != 1 {
		t.Fatalf("%d matches", len(matches))
	}
	if got := matches[0].Commands(); !slices.Equal(got, []string{pipeline}) {
		t.Errorf("got %q, want %q", got, pipeline)
	}
}

func TestPipelineInARealShell(t *testing.T) {
	set := load(t, "# a note \\\nit's:my/idle:noforward:\\ \n ! echo \"$1\" a:#b $2 $3 \\\n $PWRD_PID; sh -c 'echo $PWRTASK_PID' # done\n", myEvents)
	matches := set.Match(sent("16/1"))
	if len(matches) != 1 || len(set.Problems) > 0 {
		t.Fatalf("%d matches, problems %v", len(matches), set.Problems)
	}
	plan, value := matches[0].Rule.Plan, matches[0].Reading.Value
	if *plan.Mailbox != (task.Mailbox{Address: "it's", Deaf: true}) || plan.Tools != task.MessageTools {
		t.Errorf("mailbox %+v, tools %q", plan.Mailbox, plan.Tools)
	}
	step := plan.Steps[0]
	sh := exec.Command("/bin/sh", "-c", step.Command.Expand(value).Script, "sh", step.Args[0].Text, value(step.Args[1].Var), "fifo")
	sh.Env = append(os.Environ(), plan.Env...)
	out, err := sh.Output()
	if err != nil {
		t.Fatal(err)
	}
	if want := "it's a:#b my/idle fifo " + strconv.Itoa(os.Getpid()) + "\n" + strconv.Itoa(sh.Process.Pid) + "\n"; string(out) != want {
		t.Errorf("got %q, want %q", out, want)
	}
}

var actionProblems = map[string]string{
	"a:set/off:":                        "2:1: error: the line does not have four fields",
	"a:set/off # x::":                   "2:1: error: the line does not have four fields",
	"  !exec true":                      "2:3: error: this command belongs to no action",
	":set/off::":                        "error: the action has no label",
	"a b:set/off::":                     "holds a blank",
	"ok:set/off::":                      `error: line 1 already has the label "ok"`,
	"a: ::":                             "error: the action names no event",
	"à:set/off, PWR::":                  `2:12: error: "PWR" is not of the form class/type`,
	"a:set/off set/idle::":              "is not of the form class/type",
	"a:set/*::":                         "write .* to match",
	"a:set/(::":                         `2:3: error: in the pattern "("`,
	"a:set/!::":                         "error: nothing follows the !",
	"a:set/off:first,\\\n  alwys:":      `3:3: error: "alwys" is not an attribute; did you mean always?`,
	"a:set/off:first=1:":                "error: first takes no value",
	"a:set/off:queue=high:":             `error: there is no queue "high"`,
	"a:set/off:limit=0:":                "error: limit needs a number",
	"a:set/off:sched=6@1:!true":         `error: "6" is not a scheduling policy`,
	"a:set/off:sched=rr@0:!true":        "from 1 to 99",
	"a:set/off::sched ts@21":            "from -19 to 20",
	"a:set/off::exit 256":               `2:12: error: "256" is not an exit status`,
	"a:set/off::exit '1":                "error: a ' is never closed",
	"a:set/off::lock -u -p":             "error: lock needs either",
	"a:set/off::stop now":               "error: stop takes no arguments",
	"a:set/off::/bin/true":              "put ! before a shell command",
	"a:set/off::!":                      "error: no command follows the !",
	"a:signal/pwr::":                    `2:3: warning: the class signal has no type "pwr"; did you mean PWR?`,
	"a:my/idle,set/off::":               `warning: there is no class "my"; define it`,
	"a:set/x.*::":                       `warning: "set/x.*" matches no event`,
	"a:signal/CLD::!true":               "warning: the daemon never reports signal/CHLD",
	"a:set/off:sched=max:stop":          "warning: sched= does nothing",
	"a:set/off::!exec /no/such":         `2:12: warning: the program "/no/such"`,
	"a:set/off::!true \\\nb:set/off::x": "3:1: error: this looks like an action",
	"a:set/off::!echo “a”":              "2:12: error: the command holds typographic quotes",
	"a:apm/!batery-low::":               `2:3: error: "!batery-low" leaves nothing out`,
	"a:signal/!usr.::":                  `error: "!usr." leaves nothing out`,
	"a:!sigal/.*::":                     `error: "!sigal" leaves nothing out`,
	"a:ups/!low::":                      `warning: there is no class "ups"`,
}

func TestABadLineSparesTheOthers(t *testing.T) {
	for line, want := range actionProblems {
		set := load(t, "ok:signal/CLD::wait\n"+line+"\nlast:set/off::!pwrsend\n", "")
		if len(set.Problems) != 1 || !strings.Contains(set.Problems[0].String(), want) {
			t.Errorf("%q has problems %v, want %q", line, set.Problems, want)
		}
		if loaded := set.Len() - 2; loaded < 0 || (loaded == 0) != set.Problems.Failed() {
			t.Errorf("%q leaves %d rules", line, set.Len())
		}
	}
}

func TestAHugeLineGetsFewWarnings(t *testing.T) {
	parsed, problems := parseActions("actions", "a:"+strings.Repeat("x/y,", 5000)+"set/off::", builtinVocabulary())
	if len(problems) != maxReviewed || !parsed[0].Trigger.Matches(&rules.Reading{Event: sent(""), Text: "set/off"}) {
		t.Errorf("%d problems, or the last event was lost", len(problems))
	}
}

var eventProblems = map[string]string{
	"klass x 20":        "did you mean class?",
	"class x":           "needs one name and one number",
	"class 1x 20":       "is not a valid name",
	"class x 0":         "is not a number",
	"class x 09":        "is not a number",
	"class x 4096m":     "is not a number",
	"class x 16":        "line 1 gave the number 16 to my",
	"class my 17":       "line 1 gave my another number",
	"event my/other 3l": "",
	"event my/other 4w": "line 3 gave the number 8 to busy",
	"event my/idle 1":   "",
	"event x/y 1":       `there is no class "x"`,
	"event idle 1":      "not of the form class/type",
}

func TestEventsFile(t *testing.T) {
	for line, want := range eventProblems {
		problems := load(t, "", myEvents+line).Problems
		if want == "" && len(problems) == 0 {
			continue
		}
		if want == "" || len(problems) != 1 || problems[0].Line != 5 || !strings.Contains(problems[0].String(), want) {
			t.Errorf("%q has problems %v, want %q", line, problems, want)
		}
	}
}

func TestEventsFileOverridesBuiltinNames(t *testing.T) {
	const events = "class my 3\nevent my/x 1\nevent signal/PWR 19\nevent apm/woke 3\n"
	set := load(t, "my:3/1::\npwr:signal/19::\nnew:apm/wok.::\nold:apm/normal-resume::\n", events)
	for want, ev := range map[string]*event.Event{
		"my":      sent("my/x"),
		"pwr":     event.New(event.DaemonSignal, "", event.Fields{"signal": "PWR"}),
		"new old": event.New(event.SleepResume, "", nil),
	} {
		if got := fired(t, set, ev); got != want || len(set.Problems) > 0 {
			t.Errorf("%v fires %q, want %q; problems: %v", ev, got, want, set.Problems)
		}
	}
}

func TestCheckMessage(t *testing.T) {
	events := write(t, "events", myEvents)
	for text, want := range map[string]string{
		"my/idle":    "my/idle",
		"0x10/1024":  "my/big",
		"signal/CLD": "signal/CHLD",
		"my/77":      "my/?",
		"77/1":       "?/?",
		"?/?":        "?/?",
		"my/idel":    `the class my has no type "idel"; did you mean idle?`,
		"singal/PWR": `there is no class "singal"; did you mean signal?`,
		"set/x":      `the class set has no type "x"; define it in the pwrevents file, or use one of ready, idle, freeze, off`,
		"77/idle":    `there is no class "77"; define it in the pwrevents file, or use one of apm, pwrd, signal, set, my`,
		"idle":       `"idle" is not of the form class/type; write one class, a slash and one type, such as signal/PWR`,
	} {
		got, err := CheckMessage(rules.NewLoader(nil), events, text)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("CheckMessage(%q) gives %q, want %q", text, got, want)
		}
	}
}

func BenchmarkLoadWithoutFiles(b *testing.B) {
	path := rules.Path{Name: filepath.Join(b.TempDir(), "none"), Optional: true}
	for b.Loop() {
		Load(rules.NewLoader(nil), path, path)
	}
}

func checkComplete(t *testing.T, text string, problems rules.Problems) {
	t.Helper()
	for _, p := range problems {
		if p.Line < 1 || p.Line > strings.Count(text, "\n")+2 || p.Cause == "" || p.Cure == "" {
			t.Errorf("incomplete problem %v", p)
		}
	}
}

func FuzzActions(f *testing.F) {
	for line := range actionProblems {
		f.Add(line)
	}
	f.Add("a:apm/[[:alpha:]]+-resume,?/?:first,sched=ts@max:!true\nb:~/!~:limit=1:idle 0\n")
	words, _ := parseEvents("events", myEvents)
	f.Fuzz(func(t *testing.T, text string) {
		parsed, problems := parseActions("actions", text, words)
		checkComplete(t, text, problems)
		set := rules.Set{Books: []*rules.Book{{Read: words.read, Rules: parsed}}}
		for _, kind := range event.Catalog() {
			fired(t, &set, event.New(kind.Name, "", event.Fields{"text": "my/idle", "signal": "PWR"}))
		}
	})
}

func FuzzEvents(f *testing.F) {
	for line := range eventProblems {
		f.Add(myEvents+line, "my/1")
	}
	f.Add("event apm/woke 3\nevent signal/CLD 1\nclass set 1\n", "1/3")
	f.Fuzz(func(t *testing.T, text, typed string) {
		words, problems := parseEvents("events", text)
		checkComplete(t, text, problems)
		first, _ := words.resolve(typed)
		for _, m := range append(slices.Collect(words.candidates(new(pattern))), first) {
			if again, known := words.translate(sent(m.String())); !known || again != m {
				t.Errorf("%s reads back as %s", m, again)
			}
		}
	})
}

func TestEffortIsBounded(t *testing.T) {
	lines := func(line string) string {
		var text strings.Builder
		for i := range 3000 {
			text.WriteString(strings.ReplaceAll(line, "N", strconv.Itoa(i+1)) + "\n")
		}
		return text.String()
	}
	events := "class my 100\n" + lines("event my/eN N")
	if set := load(t, lines("aN:my/eN::")+"rest:my/!~::", events); set.Len() != 3001 || len(set.Problems) > 0 {
		t.Errorf("plain names give %d rules and %v", set.Len(), set.Problems)
	}
	for _, line := range []string{"aN:my/e.*::", "aN:apm/(x{999})?.*::"} {
		if set := load(t, lines(line), events); len(set.Problems) != 1 || !strings.Contains(set.Problems[0].Cause, "too much work") {
			t.Errorf("%s gives %v", line, set.Problems)
		}
	}
}

func TestBlanksAfterABackslashStillJoin(t *testing.T) {
	if got := onlyRule(t, "a:set/off::!echo a \\ \t\nb").Plan.Steps[0].Source; got != "echo a b" {
		t.Errorf("the command is %q", got)
	}
}

func TestAWrappedCommandDoesNotRunInPart(t *testing.T) {
	set := load(t, "a:set/off::!echo a\n  --dry-run\nb:set/off::!true\n  c:set/off::!true", "")
	if got := fired(t, set, sent("set/off")); got != "b c" {
		t.Errorf("%q fired, with %v", got, set.Problems)
	}
}

func TestACatchAllDoesNotTakeTheEventsOfAFaultyLine(t *testing.T) {
	for line, others := range map[string]string{"a:set/off:frist:": "rest", "a:set/off::!echo “a”": "rest", "a:set/(off::": "", "a:set/off:": ""} {
		set := load(t, line+"\nrest:set/!~::", "")
		if off, idle := fired(t, set, sent("set/off")), fired(t, set, sent("set/idle")); off != "" || idle != others {
			t.Errorf("after %q, set/off fires %q and set/idle %q", line, off, idle)
		}
	}
}
