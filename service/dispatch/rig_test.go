package dispatch_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/lockfile"
	"acpid-ng/units"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	keyPress      = "button/power PBTN 00000080 00000000"
	firmwarePress = "button/power LNXPWRBN:00 00000080 00000001"
)

// files maps names to rule files, with | for a newline. apmd.conf, devd.conf
// and actions are in their own languages.
type files map[string]string

// A rig is a dispatcher and scheduler with real rule files, on a fake clock.
type rig struct {
	*dispatch.Dispatcher
	t          *testing.T
	loop       *loop.Loop
	endLoop    context.CancelFunc
	runner     *fakeRunner
	supervisor *units.Supervisor
	dir        string
	opts       dispatch.Options

	lines, signals []string
	memory         machine.Memory
	states         dispatch.SavedStates
	tasks          dispatch.PendingChanges
	sleepHeld      bool
	slept          time.Duration
	exits          []int
	rereads        int
	suspends       int
	// refusal is logind's answer to Suspend.
	refusal error
}

func withRig(t *testing.T, ruleFiles files, test func(*rig), adjust ...func(*dispatch.Options)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, runner: &fakeRunner{began: time.Now()}, dir: peertest.PublicFolder(t)}
		opts := dispatch.Options{Bus: r, Host: r, SaveStates: r.saveStates, SaveTasks: r.saveTasks, LockFile: lockfile.New(filepath.Join(r.dir, "lock")), Scheduler: units.Options{
			Log: slog.New(slog.DiscardHandler), Dir: r.dir,
			ToolDir: func(task.Tools) (string, error) { return "", nil },
		}}
		boot := time.Now().Add(-time.Hour)
		opts.Uptime = func() time.Duration { return time.Since(boot) }
		for _, f := range adjust {
			f(&opts)
		}
		r.opts = opts
		r.assemble(nil)
		r.load(ruleFiles)
		r.do(func() { r.FinishStartup(false) })
		test(r)
		r.do(r.Halt)
		r.close()
		time.Sleep(time.Minute)
	})
}

// assemble gives each daemon a loop of its own, so that its timers end with it.
func (r *rig) assemble(memory *machine.Memory) {
	var ctx context.Context
	ctx, r.endLoop = context.WithCancel(r.t.Context())
	r.loop, r.tasks = loop.New(), dispatch.PendingChanges{}
	r.supervisor = units.NewSupervisor(r.loop, r.runner, true)
	r.opts.Scheduler.Loop, r.opts.Scheduler.Executor = r.loop, r.supervisor
	r.opts.Scheduler.Epoch = fmt.Sprintf("%x", time.Now().UnixMilli())
	r.Dispatcher = dispatch.New(r.opts, memory)
	go r.loop.Run(ctx)
}

func (r *rig) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	r.supervisor.Close(ctx)
}

func (r *rig) load(ruleFiles files) {
	r.t.Helper()
	events := filepath.Join(r.dir, "events")
	_ = os.RemoveAll(events)
	_ = os.Mkdir(events, 0o755)
	for name, text := range ruleFiles {
		dir := events
		if name == "apmd.conf" || name == "devd.conf" || name == "actions" {
			dir = r.dir
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "|", "\n")), 0o644); err != nil {
			r.t.Fatal(err)
		}
	}
	in := func(name string) rules.Path { return rules.Path{Name: filepath.Join(r.dir, name), Optional: true} }
	paths := config.Config{EventsDir: in("events"), DevdConf: in("devd.conf"), ApmdConf: in("apmd.conf"), PwrActions: in("actions"), PwrEvents: in("none"), DropAction: "<drop>"}
	set := paths.Load(nil)
	if set.Problems.Failed() {
		r.t.Fatal(set.Problems)
	}
	r.do(func() { r.SetRules(set, dispatch.NeedsOf(set)) })
}

func (r *rig) do(f func()) {
	r.loop.Do(f)
	synctest.Wait()
}

func (r *rig) wait(d time.Duration) {
	// What the test has read so far is ordered before what the timers will write.
	r.do(func() {})
	time.Sleep(d)
	synctest.Wait()
}

// send handles acpid lines or event names, each once all before it has been handled.
func (r *rig) send(texts ...string) {
	r.t.Helper()
	for _, text := range texts {
		r.sendWith(text, nil)
	}
}

func (r *rig) sendWith(text string, fields event.Fields) {
	r.t.Helper()
	ev, err := event.Parse(text, fields)
	if err != nil {
		r.t.Fatal(err)
	}
	r.do(func() { r.Handle(ev) })
}

func (r *rig) signal(name string) { r.sendWith("daemon.signal", event.Fields{event.FieldSignal: name}) }

func (r *rig) check(what string, got []string, want ...string) {
	r.t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		r.t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (r *rig) checkStarts(want ...string) {
	r.t.Helper()
	r.check("starts", r.runner.Starts(), want...)
}

func (r *rig) history() (records []report.Record) {
	r.do(func() { records = r.History()(true) })
	return records
}

func (r *rig) checkResults(want ...string) {
	r.t.Helper()
	var got []string
	for _, record := range r.history() {
		for _, outcome := range record.Outcomes {
			got = append(got, outcome.Rule+" "+string(outcome.Result))
		}
	}
	r.check("results", got, want...)
}

func (r *rig) Publish(ev *event.Event)        { r.signals = append(r.signals, string(ev.Name)) }
func (r *rig) SetState(machine.State)         {}
func (r *rig) Watched() bool                  { return false }
func (r *rig) Announce(_, _ report.Activity)  {}
func (r *rig) Broadcast(line string)          { r.lines = append(r.lines, line) }
func (r *rig) RereadSupplies()                { r.rereads++ }
func (r *rig) FollowAC(bool)                  {}
func (r *rig) Remember(memory machine.Memory) { r.memory = memory }
func (r *rig) HoldSleep(held bool)            { r.sleepHeld = held }
func (r *rig) Slept() time.Duration           { return r.slept }
func (r *rig) Exit(status int)                { r.exits = append(r.exits, status) }

func (r *rig) Suspend(answer func(error)) {
	r.suspends++
	answer(r.refusal)
}
