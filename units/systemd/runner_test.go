package systemd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/godbus/dbus/v5"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
	"acpid-ng/units"
	"acpid-ng/units/worker"
)

func TestMain(m *testing.M) {
	if worker.Accepts(os.Args[1:]) {
		os.Exit(worker.Main(os.Args[1:]))
	}
	goleak.VerifyTestMain(m)
}

const (
	// actionUnit is one that a released daemon has left.
	actionUnit = "acpid-action-lid-1.service"
	backupUnit = "backup.service"
)

func action(id string) *units.Job {
	return &units.Job{Rule: "lid", Event: string(event.LidClose), ID: id, Script: "true"}
}

func (f *fakeManager) client() *manager { return newManager(f.path, uint32(os.Geteuid())) }

// runnerFor stands in for Open, which would take root to the machine's own systemd.
func runnerFor(t *testing.T, f *fakeManager) *Runner {
	r := &Runner{own: f.client(), bulkStarts: make(chan struct{}, maxBulkStarts), users: map[uint32]*manager{}}
	r.WorkerProgram = func() string { return worker.Program }
	t.Cleanup(r.Close)
	return r
}

func setUp(t *testing.T) (*fakeManager, *Runner) {
	f := newFakeManager(t)
	f.install(backupUnit, "alias.service")
	f.listen()
	return f, runnerFor(t, f)
}

// bounded makes a call fail rather than hang.
func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), peertest.Patience)
	t.Cleanup(cancel)
	return ctx
}

func start(t *testing.T, r *Runner, job *units.Job) units.Process {
	t.Helper()
	process, err := r.Start(bounded(t), job)
	peertest.Must(t, err)
	return process
}

// adopt returns an action that runs in a released daemon's unit.
func adopt(f *fakeManager, r *Runner, name string) units.Process {
	f.leave(name)
	return r.Recover(units.Place{Kind: units.OwnUnit, Unit: name, Manager: r.own.owner}, true).Process
}

func startInBackground(ctx context.Context, r *Runner, job *units.Job) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := r.Start(ctx, job)
		done <- err
	}()
	return done
}

func wait(t *testing.T, process units.Process) <-chan units.Exit {
	exits := make(chan units.Exit, 1)
	go func() { exits <- process.Wait(t.Context()) }()
	return exits
}

// checkExit wants "status N", or a part of the error.
func checkExit(t *testing.T, exits <-chan units.Exit, want string) {
	t.Helper()
	exit := peertest.Receive(t, exits)
	if exit.Err == nil && fmt.Sprint("status ", exit.Status) != want || exit.Err != nil && !strings.Contains(exit.Err.Error(), want) {
		t.Errorf("the job ended with %+v, want %s", exit, want)
	}
}

func TestAnAdoptedActionsResult(t *testing.T) {
	for want, end := range map[string]func(*fakeManager){
		"status 0":           func(f *fakeManager) { f.exit(actionUnit, 0) },
		"status 3":           func(f *fakeManager) { f.exit(actionUnit, 3) },
		"status 139":         func(f *fakeManager) { f.kill(actionUnit, syscall.SIGSEGV) },
		`ended as "failed"`:  func(f *fakeManager) { f.failJob(actionUnit, "failed") },
		`ended as "timeout"`: func(f *fakeManager) { f.failJob(actionUnit, "timeout") },
		"stopped before the exit status was read": func(f *fakeManager) {
			f.locked(func() { f.endJobLocked(actionUnit, jobDone, "inactive") })
		},
		"unexpected type": func(f *fakeManager) {
			f.locked(func() {
				f.exitLocked(actionUnit, exited, 0)
				f.units[actionUnit].service["ExecMainStatus"] = dbus.MakeVariant("0")
			})
		},
	} {
		t.Run(want, func(t *testing.T) {
			f, r := setUp(t)
			process := adopt(f, r, actionUnit)
			exits := wait(t, process)
			f.awaitCalls("ListUnitsByNames", 1)
			end(f)
			checkExit(t, exits, want)
			if process.Release(bounded(t)); f.loaded(actionUnit) {
				t.Error("the released unit is still loaded")
			}
			f.checkRuns(actionUnit, 1)
		})
	}
}

func TestAJobMayEndBeforeItsStartIsAnswered(t *testing.T) {
	f, r := setUp(t)
	f.plan("StartUnit", endAtOnce)
	checkExit(t, wait(t, start(t, r, &units.Job{Unit: backupUnit})), "status 0")
}

func TestOnlyAUnitsOwnJobEndsTheWait(t *testing.T) {
	f, r := setUp(t)
	first, second := wait(t, adopt(f, r, actionUnit)), adopt(f, r, "acpid-action-lid-2.service")
	f.awaitCalls("ListUnitsByNames", 1)
	f.locked(func() { f.signal("JobRemoved", uint32(99), jobPath(99), actionUnit, "canceled") })
	f.exit(second.Unit(), 2)
	checkExit(t, wait(t, second), "status 2")
	f.exit(actionUnit, 1)
	checkExit(t, first, "status 1")
}

func TestAJobsSettingsReachTheManager(t *testing.T) {
	f, r := setUp(t)
	r.here.logFile, r.here.home = "/var/log/acpid", "/root"
	job := action("1")
	job.ToolDir, job.Timeout = "/tools", time.Minute
	job.Scheduling = &task.Scheduling{Policy: task.FIFO, Priority: 7}
	job.Properties = []task.Property{{Name: "UMask", Value: dbus.MakeVariant(uint32(0o22))}}
	unit := start(t, r, job).Unit()
	for name, want := range map[string]string{
		"Type": "oneshot", "StandardOutputFileToAppend": r.here.logFile,
		"Environment":      "[PATH=/tools:" + action("").Path() + " HOME=/root]",
		"TimeoutStartUSec": "65000000", "CPUSchedulingPolicy": "1", "CPUSchedulingPriority": "7", "UMask": "18",
	} {
		if got := fmt.Sprint(f.setting(unit, name)); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestAStartIsRepeatedButRunsOnce(t *testing.T) {
	for name, faults := range map[string][]fault{
		"lost call":   {loseCall},
		"lost reply":  {loseReply},
		"both, often": {loseCall, loseReply, loseReply, loseCall},
	} {
		t.Run(name, func(t *testing.T) {
			f, r := setUp(t)
			f.plan("StartTransientUnit", faults...)
			process := start(t, r, &units.Job{ID: "1", Script: "exit 4"})
			checkExit(t, wait(t, process), "status 4")
			f.checkRuns(process.Unit(), 1)
		})
	}
}

func TestAJobGoesToANewWorkerIfTheIdleOneHasDied(t *testing.T) {
	f, r := setUp(t)
	finish := func(id string) (unit string, exit units.Exit) {
		process := start(t, r, action(id))
		defer process.Release(t.Context())
		return process.Unit(), process.Wait(bounded(t))
	}
	first, _ := finish("1")
	f.killWorkers()
	if second, exit := finish("2"); second == first || exit != (units.Exit{Job: "2"}) {
		t.Errorf("the job ran in %s after %s, and ended with %+v", second, first, exit)
	}
}

// An error other than ErrUncertain lets the scheduler start the job again.
func TestAFailedStartIsUncertainIfItMayHaveRun(t *testing.T) {
	for name, c := range map[string]struct {
		unit, method string
		faults       []fault
		runs         int
	}{
		"refused":                       {"", "StartTransientUnit", []fault{refuse}, 0},
		"every reply lost":              {"", "StartTransientUnit", slices.Repeat([]fault{loseReply}, maxLosses+1), 0},
		"refused after a lost reply":    {"", "StartTransientUnit", []fault{loseReply, refuse}, 0},
		"existing unit, refused":        {backupUnit, "StartUnit", []fault{refuse}, 0},
		"existing unit, reply lost":     {backupUnit, "StartUnit", []fault{loseReply}, 1},
		"existing unit, lookup refused": {backupUnit, "ListUnitsByNames", []fault{refuse}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			f, r := setUp(t)
			f.plan(c.method, c.faults...)
			job := action("1")
			job.Unit = c.unit
			if _, err := r.Start(bounded(t), job); err == nil || errors.Is(err, units.ErrUncertain) != (c.runs > 0) {
				t.Errorf("the start gives %v", err)
			}
			f.checkRuns(c.unit, c.runs)
		})
	}
}

func TestTheManagerComesBackWhileAJobRuns(t *testing.T) {
	f, r := setUp(t)
	exits := wait(t, adopt(f, r, actionUnit))
	f.awaitCalls("ListUnitsByNames", 1)
	for round := 2; round <= 3; round++ {
		f.goAway()
		f.listen()
		f.awaitCalls("ListUnitsByNames", round)
	}
	f.exit(actionUnit, 5)
	checkExit(t, exits, "status 5")
	f.checkRuns(actionUnit, 1)
}

func TestAJobEndsWhileTheManagerIsAway(t *testing.T) {
	for want, c := range map[string]struct {
		unit string
		end  func(*fakeManager)
	}{
		"status 6":          {"", func(f *fakeManager) { f.exit(actionUnit, 6) }},
		"stopped before":    {"", func(f *fakeManager) { f.failJob(actionUnit, "timeout") }},
		"status 0":          {backupUnit, func(f *fakeManager) { f.exit(backupUnit, 0) }},
		`ended as "failed"`: {backupUnit, func(f *fakeManager) { f.failJob(backupUnit, "failed") }},
	} {
		t.Run(want, func(t *testing.T) {
			f, r := setUp(t)
			process := adopt(f, r, actionUnit)
			if c.unit != "" {
				process = start(t, r, &units.Job{Unit: c.unit})
			}
			exits := wait(t, process)
			f.goAway()
			c.end(f)
			f.listen()
			checkExit(t, exits, want)
		})
	}
}

func TestAStartWaitsForAManagerThatIsAwayAtFirst(t *testing.T) {
	f := newFakeManager(t)
	// The socket is there, but its first connection gets no answer.
	early, err := net.Listen("unix", f.path)
	peertest.Must(t, err)
	started := startInBackground(t.Context(), runnerFor(t, f), action("1"))
	conn, err := early.Accept()
	peertest.Must(t, err)
	peertest.Must(t, errors.Join(early.Close(), conn.Close()))
	f.listen()
	peertest.Must(t, peertest.Receive(t, started))
	f.awaitCalls("StartTransientUnit", 1)
}

func TestAStartGivesUpOnAManagerThatStaysAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		_, err := runnerFor(t, newFakeManager(t)).Start(t.Context(), action("1"))
		if took := time.Since(began); !errors.Is(err, os.ErrNotExist) || errors.Is(err, units.ErrUncertain) || took.Truncate(time.Second) != redialFor {
			t.Errorf("after %v the start gives %v", took, err)
		}
	})
}

func TestOpenFindsTheUsersOwnManager(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root would reach the machine's own systemd")
	}
	f := newFakeManager(t)
	t.Setenv("XDG_RUNTIME_DIR", filepath.Dir(filepath.Dir(f.path)))
	if _, err := Open(bounded(t), Options{}); err == nil || !strings.Contains(err.Error(), "--runner=direct") {
		t.Errorf("without a manager, Open gives %v", err)
	}
	f.listen()
	r, err := Open(bounded(t), Options{})
	peertest.Must(t, err)
	defer r.Close()
	f.install(backupUnit)
	f.checkRuns(start(t, r, &units.Job{Unit: backupUnit}).Unit(), 1)
}

func TestASocketOfAnotherUserIsRefused(t *testing.T) {
	f, _ := setUp(t)
	_, err := newManager(f.path, uint32(os.Geteuid())+1).connect(bounded(t))
	if err == nil || !strings.Contains(err.Error(), "is served by uid") {
		t.Errorf("connecting gives %v", err)
	}
}

func TestAFirstCallThatGetsNoAnswerIsFollowedByAnother(t *testing.T) {
	f, r := setUp(t)
	f.plan("Ping", stall)
	f.checkRuns(start(t, r, action("1")).Unit(), 1)
}

func TestASignalKillsAnAction(t *testing.T) {
	f, r := setUp(t)
	process := adopt(f, r, actionUnit)
	f.setProperty(actionUnit, "MainPID", dbus.MakeVariant(uint32(4321)))
	if pid := process.PID(bounded(t)); pid != 4321 {
		t.Errorf("the PID is %d", pid)
	}
	f.plan("KillUnit", loseCall)
	process.Signal(bounded(t), syscall.SIGTERM)
	checkExit(t, wait(t, process), "status 143")
}

func TestAnExistingUnitIsStoppedButNeverKilledOrReleased(t *testing.T) {
	f, r := setUp(t)
	process := start(t, r, &units.Job{Unit: "alias.service"})
	process.Signal(bounded(t), syscall.SIGTERM)
	checkExit(t, wait(t, process), `backup.service ended as "canceled"`)
	process.Signal(bounded(t), syscall.SIGKILL)
	process.Release(bounded(t))
	if stops, kills := f.callsOf("StopUnit"), f.callsOf("KillUnit"); stops != 1 || kills != 0 {
		t.Errorf("it was stopped %d times and killed %d times", stops, kills)
	}
}

func TestTheNextDaemonAdoptsWhatIsLeft(t *testing.T) {
	f, old := setUp(t)
	running, over := adopt(f, old, actionUnit), adopt(f, old, "acpid-action-lid-2.service")
	stopping, cancel := context.WithCancel(t.Context())
	cancel()
	if exit := running.Wait(stopping); !errors.Is(exit.Err, context.Canceled) {
		t.Errorf("the abandoned wait gives %+v", exit)
	}
	old.Close()
	f.exit(over.Unit(), 2)
	const foreign = task.UnitPrefix + "not-ours.service"
	f.install(foreign)
	f.exit(foreign, 0)
	var now unix.Timespec
	peertest.Must(t, unix.ClockGettime(unix.CLOCK_MONOTONIC, &now))
	const age = 10 * time.Second
	began := time.Now().Add(-age)
	f.setProperty(actionUnit, "ExecMainStartTimestampMonotonic", dbus.MakeVariant(uint64(now.Nano()/1000-age.Microseconds())))

	left, err := runnerFor(t, f).Leftovers(bounded(t))
	slices.SortFunc(left, func(a, b units.Leftover) int { return cmp.Compare(a.Process.Unit(), b.Process.Unit()) })
	if err != nil || len(left) != 2 {
		t.Fatalf("the leftovers are %+v (%v)", left, err)
	}
	if l := left[0]; l.Rule != "lid" || l.Event != event.LidClose || l.Exited || !left[1].Exited || l.Started.Sub(began).Abs() > age/2 {
		t.Errorf("the leftovers are %+v, and the first began at %v", left, began)
	}
	checkExit(t, wait(t, left[1].Process), "status 2")
	exits := wait(t, left[0].Process)
	f.awaitCalls("ListUnitsByNames", 2)
	f.exit(actionUnit, 1)
	checkExit(t, exits, "status 1")
	f.checkRuns(actionUnit, 1)
}

func TestAUsersJobRunsInTheirManagerIfThereIsOne(t *testing.T) {
	const uid = 1000
	system, r := setUp(t)
	session := newFakeManager(t)
	r.users[uid] = session.client()
	r.FindAccount = func(context.Context, task.User) (units.Account, error) {
		return units.Account{Name: "ann", UID: uid, Display: ":1"}, nil
	}
	job := action("1")
	job.User = task.ActiveUser

	if user := system.setting(start(t, r, job).Unit(), "User"); user != "ann" {
		t.Errorf("the system's unit runs as %v", user)
	}
	if _, err := r.Start(bounded(t), &units.Job{Unit: backupUnit, User: job.User}); err == nil {
		t.Error("a user's unit started without their manager")
	}
	system.checkRuns(backupUnit, 0)

	session.listen()
	if env := fmt.Sprint(session.setting(start(t, r, job).Unit(), "Environment")); env != "[DISPLAY=:1]" {
		t.Errorf("the user's unit has the environment %s", env)
	}
}

func TestStalledBulkStartsHoldUpOnlyEachOther(t *testing.T) {
	f, r := setUp(t)
	f.plan("StartTransientUnit", slices.Repeat([]fault{stall}, maxBulkStarts)...)
	ctx, cancel := context.WithCancel(t.Context())
	var starts []<-chan error
	for i := range maxBulkStarts + 1 {
		job := action(fmt.Sprint("bulk", i))
		job.Bulk = true
		starts = append(starts, startInBackground(ctx, r, job))
	}
	f.awaitCalls("StartTransientUnit", maxBulkStarts)
	start(t, r, action("1"))
	if calls := f.callsOf("StartTransientUnit"); calls != maxBulkStarts+1 {
		t.Errorf("%d starts were sent", calls)
	}
	cancel()
	for _, started := range starts {
		if err := peertest.Receive(t, started); !errors.Is(err, context.Canceled) {
			t.Errorf("a bulk start gives %v", err)
		}
	}
}

func TestEarlyBootLastsAsLongAsItsJob(t *testing.T) {
	f, r := setUp(t)
	f.install(earlyBootTarget)
	peertest.Must(t, r.Activate(bounded(t), earlyBootTarget))
	if !r.Booting(bounded(t)) {
		t.Error("early boot is over while its job runs")
	}
	over := make(chan bool, 1)
	go func() {
		r.AwaitBoot(t.Context())
		over <- !r.Booting(t.Context())
	}()
	f.awaitCalls("ListUnitsByNames", 2)
	f.failJob(earlyBootTarget, "dependency")
	if !peertest.Receive(t, over) {
		t.Error("the wait ended during early boot")
	}
}

func TestActivateExcusesOnlyAMissingUnit(t *testing.T) {
	f, r := setUp(t)
	peertest.Must(t, r.Activate(bounded(t), "absent.service"))
	f.plan("StartUnit", refuse)
	if err := r.Activate(bounded(t), backupUnit); refusal(err) != accessDenied {
		t.Errorf("a refused start gives %v", err)
	}
}
