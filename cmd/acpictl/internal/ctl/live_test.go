package ctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	godbus "github.com/godbus/dbus/v5"
	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
	"acpid-ng/rules"
)

func start(t *testing.T, d *scriptedDaemon) *scriptedDaemon {
	t.Helper()
	startBus(t)
	serve(t, d)
	return d
}

func equal(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(strings.TrimPrefix(want, "\n"), got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func contains(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in:\n%s", want, got)
		}
	}
}

func TestStatus(t *testing.T) {
	start(t, &scriptedDaemon{status: report.Status{
		Version: "1.0", PID: 42, Started: time.Now(), Runner: "systemd", Rules: 3, Clients: 1, Running: 1,
		State:    machine.State{BatteryPercent: 80, LidClosed: true},
		Counters: report.Counters{Events: 9, ActionsStarted: 4, ActionsFailed: 1, ActionsMerged: 2, Reloads: 1, SignalsDropped: 5},
		Sources: []source.Health{
			{Source: "input", Device: "event0", State: source.OK, Detail: "Lid\x1b[2J"},
			{Source: "netlink", State: source.Failed, Detail: "no such family"},
		},
		Faults:   []report.Fault{{Source: "uevents", Cause: "overflow", Count: 2}},
		Locks:    []string{"sleep"},
		Warnings: []string{"logind also handles the lid"},
	}})
	out, _ := run(t, 0, "acpictl status")
	first, rest, _ := strings.Cut(out, "\n")
	contains(t, first, "version 1.0, PID 42, up ", "systemd runner")
	equal(t, rest, `
State    battery lid-closed undocked laptop, charged to 80%
Rules    3 loaded, 1 reload
Events   9 seen
Actions  4 started, 1 failed, 1 running, 0 waiting, 2 merged
Clients  1 on the socket
Lost     5 bus signals, 0 log lines
Locks    sleep

SOURCE   HEALTH  DEVICE AND DETAILS
input    ok      event0: Lid\x1b[2J
netlink  failed  no such family

fault: uevents: overflow (2 times)
warning: logind also handles the lid
`)
	for line, want := range map[string]string{
		"apm -a": "0\n", "apm -l": "80\n", "apm": "AC Line status: off-line\nRemaining battery life: 80%\n",
	} {
		out, _ := run(t, 0, line)
		equal(t, out, want)
	}
}

func TestRules(t *testing.T) {
	start(t, &scriptedDaemon{rules: []report.Rule{{
		Name: "lid", Language: "acpid", Position: rules.Position{File: "/etc/acpi/events/lid", Line: 1},
		Trigger: "on=lid.close", When: []machine.Condition{machine.OnBattery}, Actions: []string{"echo a\nb"},
	}}})
	out, _ := run(t, 0, "acpictl rules")
	equal(t, out, `
RULE  LANGUAGE  DEFINITION
lid   acpid     /etc/acpi/events/lid:1
                on=lid.close
                when=battery
                -> echo a\x0ab
`)
}

func TestEmptyListsAreNeverNull(t *testing.T) {
	start(t, &scriptedDaemon{history: []report.Record{{Sequence: injectedSequence}}})
	for _, command := range []string{"status", "rules", "history", "history -n 0", "reload", "inject lid.close"} {
		if out, _ := run(t, 0, "acpictl --bus=session "+command+" --json"); strings.Contains(out, "null") || !strings.Contains(out, "[]") {
			t.Errorf("%s:\n%s", command, out)
		}
	}
}

func TestJSONMayStandBeforeTheCommand(t *testing.T) {
	d := start(t, &scriptedDaemon{history: someHistory()})
	empty := " -c " + t.TempDir()
	for _, command := range []string{"status", "rules", "history -n 1", "reload", "inject lid.close", "events", "check" + empty, "explain lid.close" + empty} {
		want, _ := run(t, 0, "acpictl "+command+" --json")
		got, _ := run(t, 0, "acpictl --json --bus session "+command)
		equal(t, got, want)
	}
	before := d.String()
	for _, line := range []string{"--json send set/idle", "send set/idle --json", "--json learn", "--json"} {
		_, errs := run(t, 2, "acpictl "+line)
		contains(t, errs, "prints no JSON; --json is for check, events, explain, history, inject, monitor, reload, rules, status, test\n")
	}
	equal(t, d.String(), before)
}

func someHistory() []report.Record {
	at := time.Date(2020, time.March, 4, 5, 6, 7, 0, time.Local)
	return []report.Record{
		{Sequence: 1, Time: at, Name: event.USBAttach, Device: "1-2", Fields: event.Fields{"model": "A B"}},
		{Sequence: 2, Time: at, Name: event.LidClose, Line: "button/lid LID close", Injected: true, Outcomes: []report.Outcome{
			{Rule: "log", Result: report.Failed, ExitStatus: new(3), DurationUsec: 12_300},
			{Rule: "dim", Result: report.Skipped, Reason: "it needs battery", DurationUsec: 5},
			{Rule: "nap", Result: report.Cancelled, Reason: "lid.open came"},
		}},
		{Sequence: 3, Time: at, Name: event.SleepRequest, Device: "sleep", Note: "vetoed by busy", Outcomes: []report.Outcome{{Rule: "busy", Result: report.Vetoed}}},
	}
}

func TestHistory(t *testing.T) {
	start(t, &scriptedDaemon{history: someHistory()})
	out, _ := run(t, 0, "acpictl history")
	equal(t, out, `
TIME             #  EVENT          DETAILS
Mar  4 05:06:07  1  usb.attach     1-2 model="A B"
                                   no rule matched
Mar  4 05:06:07  2  lid.close      button/lid LID close (injected)
                    -> log         failed after 12ms: exit status 3
                    -> dim         skipped: it needs battery
                    -> nap         cancelled: lid.open came
Mar  4 05:06:07  3  sleep.request
                                   vetoed by busy
                    -> busy        vetoed
`)
	if out, _ = run(t, 0, "acpictl history -n 1"); strings.Contains(out, "lid") || !strings.Contains(out, "sleep.request") {
		t.Errorf("-n 1 gave:\n%s", out)
	}
	run(t, 2, "acpictl history -n -1")
}

func TestHistoryTellsWhatASleepCost(t *testing.T) {
	start(t, &scriptedDaemon{history: []report.Record{{Name: event.SleepResume, Device: "sleep", Fields: event.Fields{
		event.FieldKind: "suspend-then-hibernate", event.FieldSeconds: "28920", event.FieldPercentUsed: "-4", event.FieldWokenBy: "Lid Switch",
	}}}})
	out, _ := run(t, 0, "acpictl history")
	contains(t, out, `sleep.resume  kind=suspend-then-hibernate percent_used=-4 seconds=28920 woken_by="Lid Switch" (slept 8h2m0s)`)
}

func TestReloadFailsOnAnyProblem(t *testing.T) {
	var problems rules.Problems
	problems.Warn(rules.Position{File: "lid", Line: 2}, "odd", "mend it")
	start(t, &scriptedDaemon{reload: report.Reload{Rules: 2, Problems: problems}})
	out, _ := run(t, 1, "acpictl reload")
	equal(t, out, "lid:2: warning: odd\n  fix: mend it\n\n2 rules loaded, 0 errors, 1 warning\n")
}

func TestInjectTellsWhatMatched(t *testing.T) {
	start(t, &scriptedDaemon{history: someHistory()})
	out, _ := run(t, 0, "acpictl inject lid.close")
	if contains(t, out, "(injected)", "-> dim"); strings.Contains(out, "usb") {
		t.Errorf("another event is shown:\n%s", out)
	}
}

func TestInjectSucceedsWithoutHistory(t *testing.T) {
	start(t, &scriptedDaemon{failure: errors.New("too busy")})
	out, errs := run(t, 0, "acpictl inject lid.close")
	contains(t, out+errs, "Injected as event 2", "too busy")
}

func TestWhatReachesTheDaemon(t *testing.T) {
	d := start(t, &scriptedDaemon{tasks: 1})
	names := filepath.Join(t.TempDir(), "events")
	if err := os.WriteFile(names, []byte("class my 100\nevent my/idle 1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("ACPID_TASK", "token")
	t.Setenv("PWRD_PID", "500")
	const toDaemon = "inject message.pwr map[text:set/idle]\n"
	for _, c := range []struct {
		line   string
		status int
		calls  string
	}{
		{"acpictl inject battery.below 15% percent=14", 0, "inject battery.below 15% map[percent:14]\n"},
		{"acpictl inject button/lid LID close", 0, "inject button/lid LID close map[]\n"},
		{"acpictl inject --devd !system=CARP", 0, "inject message.devd map[text:!system=CARP]\n"},
		{"acpictl inject --apm NORMRESUME", 0, "inject message.apm map[text:NORMRESUME]\n"},
		{"acpictl inject lid.clsoe", 2, ""},
		{"acpictl inject --devd CARP", 2, ""},
		{"acpictl inject --apm RESUME", 2, ""},

		{"acpictl send set/idle", 0, toDaemon},
		{"acpictl send --high 100/1 --pwr-events " + names, 0, "inject message.pwr map[priority:high text:my/idle]\n"},
		{"acpictl send --to snooze set/idle", 0, "deliver snooze set/idle\n"},
		{"acpictl send --to= set/idle", 2, ""},
		{"acpictl send my/idle", 2, ""},

		{"/run/tools/zzz", 0, "sleep token suspend\n"},
		{"apm -z", 0, "sleep token suspend\n"},
		{"apm -Z", 0, "sleep token standby\n"},
		{"apm -zZ", 2, ""},
		{"apm -d 0", 2, ""},
		{"zzz now", 2, ""},

		{"pwrsend -f /dev/pwr/pm apm=system set/idle", 0, "sleep token standby\n"},
		{"pwrsend apm=all apm=bios set/freeze", 0, "sleep token suspend\n"},
		{"pwrsend apm=system set/ready", 0, ""},
		{"pwrsend set/idle", 0, toDaemon},
		{"pwrsend pid=500 pwrd=all set/idle", 0, toDaemon},
		{"pwrsend -ha -e " + names + " my/idle", 0, "inject message.pwr map[priority:high text:my/idle]\n"},
		{"pwrsend pid=501 label=snooze set/idle", 0, "deliver 501 set/idle\ndeliver snooze set/idle\n"},
		{"pwrsend label=snooze apm=display,all set/idle", 2, ""},
		{"pwrsend label=snooze apm=system signal/USR1", 2, ""},
		{"pwrsend pid=x set/idle", 2, ""},
		{"pwrsend set/idle other", 2, ""},
		{"pwrsend apm=system", 2, ""},
	} {
		before := d.String()
		run(t, c.status, c.line)
		if calls := strings.TrimPrefix(d.String(), before); calls != c.calls {
			t.Errorf("%s: got calls %q, want %q", c.line, calls, c.calls)
		}
	}
	t.Setenv("ACPID_PWR_EVENTS", names)
	run(t, 0, "pwrsend my/idle")
}

func TestAnActionWaitsForARestartingDaemon(t *testing.T) {
	startBus(t)
	t.Setenv("ACPID_TASK", "token")
	bus, err := godbus.ConnectSessionBus()
	peertest.Must(t, err)
	defer bus.Close()
	peertest.Must(t, bus.AddMatchSignal(godbus.WithMatchMember("NameOwnerChanged"), godbus.WithMatchArg(2, "")))
	departures := make(chan *godbus.Signal, 1000)
	bus.Signal(departures)

	done := make(chan struct{})
	go func() {
		defer close(done)
		run(t, 0, "zzz")
	}()
	// With --bus=auto, one look for the daemon takes two connections.
	for range 3 {
		peertest.Receive(t, departures)
	}
	d := &scriptedDaemon{}
	serve(t, d)
	peertest.Receive(t, done)
	if got := d.String(); got != "sleep token suspend\n" {
		t.Errorf("the daemon got %q", got)
	}
}

func TestRefusalsFail(t *testing.T) {
	start(t, &scriptedDaemon{failure: errors.New("logind says no")})
	_, errs := run(t, 1, "acpictl send --to snooze set/idle")
	contains(t, errs, `nobody got set/idle`, `"snooze"`)
	_, errs = run(t, 1, "zzz")
	equal(t, errs, "zzz: logind says no\n")
}

// own answers one method on the private bus, in place of another service.
func own(t *testing.T, name string, path godbus.ObjectPath, iface string, methods map[string]any) {
	t.Helper()
	conn, err := godbus.Connect(os.Getenv("DBUS_SYSTEM_BUS_ADDRESS"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.ExportMethodTable(methods, path, iface); err != nil {
		t.Fatal(err)
	}
	if _, err := conn.RequestName(name, 0); err != nil {
		t.Fatal(err)
	}
}

func TestSetOffGoesToLogind(t *testing.T) {
	startBus(t)
	var calls notes
	own(t, "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager", map[string]any{
		"PowerOff": func(bool) *godbus.Error { fmt.Fprint(&calls, "off"); return nil },
	})
	run(t, 0, "pwrsend apm=system set/off")
	equal(t, calls.String(), "off")
}

func TestErrorsSayWhatToDo(t *testing.T) {
	startBus(t)
	_, errs := run(t, 1, "acpictl history")
	contains(t, errs, "not on the bus", "systemctl status acpid")

	own(t, "org.acpid.Events1", "/org/acpid/Events1", "org.acpid.Events1", map[string]any{
		"Reload": func() *godbus.Error { return godbus.NewError("org.freedesktop.DBus.Error.AccessDenied", nil) },
	})
	_, errs = run(t, 1, "acpictl reload")
	contains(t, errs, "permission denied", "sudo")
}

func TestOnlyAVetoKeepsTheMachineAwake(t *testing.T) {
	for name, c := range map[string]struct {
		daemon *scriptedDaemon
		status int
		says   string
	}{
		"veto":    {&scriptedDaemon{veto: "rule backup failed"}, 77, "vetoed: rule backup failed"},
		"allowed": {&scriptedDaemon{}, 0, "no rule objects"},
		"error":   {&scriptedDaemon{veto: "unsure", failure: errors.New("shutting down")}, 0, "shutting down"},
		"hung":    {&scriptedDaemon{veto: "unheard", hung: true}, 0, "does not answer within 3s"},
		"away":    {nil, 0, "not on the bus"},
	} {
		t.Run(name, func(t *testing.T) {
			if startBus(t); c.daemon != nil {
				serve(t, c.daemon)
			}
			_, errs := run(t, c.status, "acpictl sleep-request")
			contains(t, errs, c.says)
		})
	}
}

// monitor runs a monitor until the test ends, when it must exit with 0.
func monitor(t *testing.T, flag string) (stdout, stderr *notes) {
	stdout, stderr = &notes{}, &notes{}
	ctx, cancel := context.WithCancel(t.Context())
	status := make(chan int)
	go func() { status <- Main(ctx, []string{"acpictl", "monitor", flag}, stdout, stderr) }()
	t.Cleanup(func() {
		cancel()
		if got := <-status; got != 0 {
			t.Errorf("exit status %d: %s", got, stderr)
		}
	})
	return stdout, stderr
}

func awaitText(t *testing.T, n *notes, text string) {
	t.Helper()
	peertest.Eventually(t, text, func() bool { return strings.Contains(n.String(), text) })
}

func TestMonitorOutlastsARestart(t *testing.T) {
	startBus(t)
	server, stop := serve(t, &scriptedDaemon{})
	out, errs := monitor(t, "--devices")
	peertest.Eventually(t, "a watcher", server.Watched)
	news := report.Activity{Sequence: 2, Event: &someHistory()[1]}
	server.Announce(news, news)
	awaitText(t, out, "05:06:07  2    lid.close           button/lid LID close (injected)\n")

	stop()
	awaitText(t, errs, "has gone")
	second := &scriptedDaemon{}
	server, _ = serve(t, second)
	awaitText(t, &second.notes, "devices true")
	news = report.Activity{Sequence: 7, Outcome: &report.Outcome{Rule: "log", Result: report.Succeeded, DurationUsec: 1_540_000}}
	server.Announce(news, news)
	awaitText(t, out, "  7    -> log              succeeded after 1.5s\n")
}

func TestMonitorPrintsJSONLines(t *testing.T) {
	startBus(t)
	server, _ := serve(t, &scriptedDaemon{})
	out, _ := monitor(t, "--json")
	peertest.Eventually(t, "a watcher", server.Watched)
	news := report.Activity{Sequence: 1, Event: &report.Record{Sequence: 1, Name: event.LidOpen}}
	server.Announce(news, news)
	awaitText(t, out, "\n")
	equal(t, out.String(), `{"sequence":1,"event":{"sequence":1,"time":"0001-01-01T00:00:00Z","name":"lid.open",`+
		`"device":"","line":"","injected":false,"outcomes":[]}}`+"\n")
}

func TestADaemonThatCannotCompareFilesCausesNoWarning(t *testing.T) {
	start(t, &scriptedDaemon{})
	for _, line := range []string{"acpictl history", "acpictl explain lid.close -c " + t.TempDir()} {
		_, errs := run(t, 0, line)
		equal(t, errs, "")
	}
}

func TestExplainDoesNotWaitForADaemonThatIsAway(t *testing.T) {
	startBus(t)
	t.Setenv("ACPID_TASK", "token")
	_, errs := run(t, 0, "acpictl explain lid.close -c "+t.TempDir())
	equal(t, errs, "")
}
