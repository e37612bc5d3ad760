package ctl

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/peertest"
)

type listedInhibitor struct {
	What, Who, Why, Mode string
	UID, PID             uint32
}

type listedJob struct {
	ID                uint32
	Unit, Type, State string
	Path, UnitPath    godbus.ObjectPath
}

// A fakeSystemd plays logind and systemd on the private bus. The kernel counts no hibernations,
// so for those the result of the job decides.
type fakeSystemd struct {
	// refusals maps a call to the last part of an error's name, and results a unit to how its job ends.
	refusals, results map[string]string
	inhibitors        []listedInhibitor
	masked            string
	// unanswered counts the calls of ListJobs that fail first, as in a daemon-reexec.
	unanswered int

	conn *godbus.Conn
	mu   sync.Mutex
	// jobs end once they have been listed twice.
	jobs   []string
	listed int
	calls  []string
}

func (f *fakeSystemd) begin(call, unit string) *godbus.Error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if takeForceMark() {
		call += " forced"
	}
	f.calls = append(f.calls, call)
	if name, refused := f.refusals[call]; refused {
		return godbus.NewError("org.freedesktop."+name, []any{"no way"})
	}
	if unit != "" {
		f.jobs = []string{unit}
	}
	return nil
}

func (f *fakeSystemd) listJobs() (jobs []listedJob, _ *godbus.Error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.unanswered--; f.unanswered >= 0 {
		return nil, godbus.NewError("org.freedesktop.DBus.Error.NoReply", nil)
	}
	for _, unit := range f.jobs {
		jobs = append(jobs, listedJob{1, unit, "start", "running", "/", "/"})
	}
	if len(jobs) == 0 {
		return nil, nil
	}
	if f.listed++; f.listed < 2 && f.calls == nil {
		return jobs, nil
	}
	for _, unit := range f.jobs {
		if result, ends := f.results[unit]; ends {
			_ = f.conn.Emit("/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager.JobRemoved", uint32(1), godbus.ObjectPath("/"), unit, result)
		}
	}
	f.jobs = nil
	return nil, nil
}

func (f *fakeSystemd) serve(t *testing.T) {
	startBus(t)
	original := forceMark
	t.Cleanup(func() { forceMark = original })
	forceMark = filepath.Join(t.TempDir(), "run", "mark")
	t.Setenv("PATH", "")
	var err error
	f.conn, err = godbus.Connect(os.Getenv("DBUS_SYSTEM_BUS_ADDRESS"))
	peertest.Must(t, err)
	t.Cleanup(func() { f.conn.Close() })

	logind := map[string]any{
		"ListInhibitors": func() ([]listedInhibitor, *godbus.Error) { return f.inhibitors, nil },
		"LockSessions":   func() *godbus.Error { return f.begin("LockSessions", "") },
	}
	units := map[string]string{"Hibernate": hibernation, "Suspend": "systemd-suspend.service", "PowerOff": "poweroff.target", "Reboot": "reboot.target"}
	for method, unit := range units {
		logind[method] = func(bool) *godbus.Error { return f.begin(method, unit) }
		logind[method+"WithFlags"] = func(flags uint64) *godbus.Error { return f.begin(fmt.Sprint(method, " ", flags), unit) }
	}
	const properties = "org.freedesktop.DBus.Properties"
	export := func(path godbus.ObjectPath, iface string, methods map[string]any) {
		peertest.Must(t, f.conn.ExportMethodTable(methods, path, iface))
	}
	always := func(value any) map[string]any {
		return map[string]any{"Get": func(_, _ string) (godbus.Variant, *godbus.Error) { return godbus.MakeVariant(value), nil }}
	}
	export("/org/freedesktop/login1", "org.freedesktop.login1.Manager", logind)
	export("/org/freedesktop/login1", properties, always(false))
	export(godbus.ObjectPath("/org/freedesktop/systemd1/unit/"+f.masked+"_2etarget"), properties, always("masked"))
	export("/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager", map[string]any{
		"Subscribe": func() *godbus.Error { return nil },
		"ListJobs":  f.listJobs,
		"StartUnit": func(unit, _ string) *godbus.Error {
			return f.begin(unit, strings.Replace(unit, "hibernate.target", hibernation, 1))
		},
	})
	for _, name := range []string{"org.freedesktop.login1", "org.freedesktop.systemd1"} {
		_, err = f.conn.RequestName(name, 0)
		peertest.Must(t, err)
	}
}

const hibernation = "systemd-hibernate.service"

func TestPower(t *testing.T) {
	type table = map[string]string
	const denied = "DBus.Error.AccessDenied"
	works := table{hibernation: "done", "poweroff.target": "done", "reboot.target": "done"}
	burner := listedInhibitor{"idle:sleep", "Burner", "a disc\n", "block", 0, 812}
	for name, c := range map[string]struct {
		args      string
		system    *fakeSystemd
		needsRoot bool
		status    int
		calls     []string
		says      string
	}{
		"the first way works": {args: "hibernate poweroff", system: &fakeSystemd{results: works}, calls: []string{"Hibernate 1"}},
		"the job fails": {
			args: "hibernate poweroff", system: &fakeSystemd{results: table{hibernation: "failed", "poweroff.target": "done"}},
			calls: []string{"Hibernate 1", "PowerOff 1"}, says: "hibernate: " + hibernation + " failed; see 'journalctl -u " + hibernation + "'",
		},
		"no job runs": {args: "hibernate", system: &fakeSystemd{}, status: 1, calls: []string{"Hibernate 1"}, says: "called off before it began"},
		"a shutdown fails": {
			args: "reboot poweroff", system: &fakeSystemd{results: table{"reboot.target": "dependency"}}, status: 1,
			calls: []string{"Reboot 1", "PowerOff 1"}, says: `"dependency"; see 'journalctl -u reboot.target'` + "\nacpictl: poweroff: poweroff.target was not started",
		},
		"a sleep under way may be over, whatever its job says": {
			args: "hibernate", system: &fakeSystemd{jobs: []string{hibernation}, results: works}, calls: []string{"Hibernate 1"},
		},
		"a shutdown under way serves": {args: "poweroff", system: &fakeSystemd{jobs: []string{"poweroff.target"}, results: works}},
		"but not for a sleep": {
			args: "hibernate", system: &fakeSystemd{jobs: []string{"poweroff.target"}}, status: 1, says: "the machine is shutting down",
		},
		"root honours its own inhibitor": {
			args: "hibernate reboot", system: &fakeSystemd{inhibitors: []listedInhibitor{burner}, results: works}, needsRoot: true,
			calls: []string{"Reboot 1"}, says: `hibernate: blocked by the inhibitor of "Burner" (a disc\x0a; PID 812, uid 0)`,
		},
		"force on systemd 252": {
			args: "--force poweroff", system: &fakeSystemd{refusals: table{"PowerOff 16": "DBus.Error.InvalidArgs"}, results: works}, needsRoot: true,
			calls: []string{"PowerOff 16", "PowerOff"},
		},
		"force goes round a refusal": {
			args: "--force hibernate", system: &fakeSystemd{refusals: table{"Hibernate 16 forced": denied, "LockSessions": denied}, results: works}, needsRoot: true,
			calls: []string{"Hibernate 16 forced", "LockSessions", "hibernate.target"}, says: "the screens are not locked",
		},
		"but not round what is impossible": {
			args: "--force hibernate suspend", needsRoot: true, status: 1,
			system: &fakeSystemd{refusals: table{"Hibernate 16 forced": "login1.SleepVerbNotSupported"}, masked: "suspend"},
			calls:  []string{"Hibernate 16 forced"}, says: "hibernate: not possible: no way\nacpictl: suspend: not possible: suspend.target is masked",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if c.needsRoot && os.Geteuid() != 0 {
				peertest.Need(t, os.ErrPermission)
			}
			c.system.serve(t)
			_, errs := run(t, c.status, "acpictl power "+c.args)
			c.system.mu.Lock()
			defer c.system.mu.Unlock()
			if !slices.Equal(c.system.calls, c.calls) || !strings.Contains(errs, c.says) || c.says == "" && errs != "" {
				t.Errorf("called %q and said %q", c.system.calls, errs)
			}
		})
	}
}

func TestPowerChecksAllWaysFirst(t *testing.T) {
	run(t, 2, "acpictl power")
	_, errs := run(t, 2, "acpictl power suspend hibernat")
	contains(t, errs, "did you mean hibernate?")
	out, _ := run(t, 0, "acpictl __complete power suspend p")
	contains(t, out, "poweroff\n", "suspend-then-hibernate\n")
}

func TestTheForceMarkServesOnceAndOnlyWhileHeld(t *testing.T) {
	(&fakeSystemd{}).serve(t)
	serve(t, &scriptedDaemon{veto: "rule backup failed"})
	release, err := markForcedSleep()
	peertest.Must(t, err)
	if _, err := markForcedSleep(); err == nil {
		t.Error("two sleeps are forced at once")
	}
	release()
	run(t, 77, "acpictl sleep-request")

	release, err = markForcedSleep()
	peertest.Must(t, err)
	defer release()
	run(t, 0, "acpictl sleep-request")
	run(t, 77, "acpictl sleep-request")
}

func TestAMomentWithoutSystemdSkipsNoWay(t *testing.T) {
	f := &fakeSystemd{unanswered: 1, results: map[string]string{hibernation: "done"}}
	f.serve(t)
	run(t, 0, "acpictl power hibernate poweroff")
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.calls) != 1 || !strings.HasPrefix(f.calls[0], "Hibernate") {
		t.Errorf("the calls are %q", f.calls)
	}
}
