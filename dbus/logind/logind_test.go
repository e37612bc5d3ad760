package logind

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	godbus "github.com/godbus/dbus/v5"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = peertest.Must

type fixture struct {
	*Manager
	t      *testing.T
	sleeps chan bool
	logs   peertest.Log
}

func run(t *testing.T, prepare ...func(*Manager)) *fixture {
	f := &fixture{t: t, sleeps: make(chan bool, 8)}
	f.Manager = New(f.logs.Logger(), nil, func(entering bool) { f.sleeps <- entering })
	for _, step := range prepare {
		step(f.Manager)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx) })
	t.Cleanup(func() { cancel(); running.Wait() })
	return f
}

func (f *fixture) expectLocks(want ...string) {
	f.t.Helper()
	f.AwaitAttempt(f.t.Context())
	if got := f.Locks(); !slices.Equal(got, want) {
		f.t.Fatalf("holding %q, want %q", got, want)
	}
}

func (f *fixture) expectSleep(want bool) {
	f.t.Helper()
	if got := peertest.Receive(f.t, f.sleeps); got != want {
		f.t.Fatalf("told entering=%v", got)
	}
}

// A standIn plays logind on a private bus, for faults that the real one does not show on demand.
type standIn struct {
	conn *link.Conn
	// busy is the number of locks still to refuse.
	busy    atomic.Int32
	granted chan grant
}

// A grant is a lock's two ends. The stand-in's copy of the far one is still open.
type grant struct {
	what, mode string
	near, far  *os.File
}

func (g grant) released() bool {
	g.far.Close()
	n, _ := unix.Poll([]unix.PollFd{{Fd: int32(g.near.Fd())}}, 0)
	return n > 0
}

// awaitGrant returns the next grant once it has arrived. Until then its far end must stay open.
func (f *fixture) awaitGrant(from *standIn) grant {
	f.t.Helper()
	g := peertest.Receive(f.t, from.granted)
	peertest.Eventually(f.t, "the lock to arrive", func() bool { return !slices.Contains(f.missingLocks(), lockName(g.what)) })
	return g
}

func (s *standIn) Inhibit(what, _, _, mode string) (godbus.UnixFD, *godbus.Error) {
	if s.busy.Add(-1) >= 0 {
		return 0, godbus.NewError(operationInProgress, nil)
	}
	near, far, err := os.Pipe()
	if err != nil {
		return 0, godbus.MakeFailedError(err)
	}
	fd := godbus.UnixFD(far.Fd())
	s.granted <- grant{what, mode, near, far}
	return fd, nil
}

func (*standIn) Get(_, _ string) (godbus.Variant, *godbus.Error) {
	return godbus.MakeVariant(false), nil
}

func startStandIn(t *testing.T, bus *bustest.Bus) *standIn {
	s := &standIn{conn: bus.Connect(), granted: make(chan grant, 16)}
	must(t, errors.Join(s.conn.Export(s, managerPath, managerIface), s.conn.Export(s, managerPath, link.Properties)))
	_, err := s.conn.RequestName(service, 0)
	must(t, err)
	return s
}

func TestNothingIsDialledUntilNeeded(t *testing.T) {
	bus := bustest.New(t, bustest.Open).Start()
	f := run(t)
	f.SetClaims(nil)
	f.SetDelay(false)
	f.expectLocks()
	if got := bus.Connect().Names()[0]; got != ":1.0" {
		t.Errorf("somebody connected before %s", got)
	}
}

func TestLocksFollowWhatIsWanted(t *testing.T) {
	logind := startStandIn(t, bustest.New(t, bustest.Open).Start())
	f := run(t)
	f.SetClaims([]rules.Claim{rules.ClaimLid, rules.ClaimPowerKey})
	f.expectLocks("handle-lid-switch", "handle-power-key")
	lid, power := <-logind.granted, <-logind.granted
	f.SetClaims([]rules.Claim{rules.ClaimPowerKey})
	f.expectLocks("handle-power-key")
	if !lid.released() || power.released() || power.mode != "block" || len(logind.granted) > 0 {
		t.Errorf("the change disturbed the wrong lock")
	}

	logind.busy.Store(2)
	f.SetDelay(true)
	delay := f.awaitGrant(logind)
	f.SetDelay(false)
	if delay.what != "sleep" || delay.mode != "delay" || !delay.released() || f.logs.Count("\n") > 0 {
		t.Errorf("got %+v, and %d log lines", delay, f.logs.Count("\n"))
	}
}

func TestLateAndRestartingBusAndLogind(t *testing.T) {
	bus := bustest.New(t, bustest.Open)
	f := run(t)
	f.WatchSleep()
	f.SetClaims([]rules.Claim{rules.ClaimLid})
	f.expectLocks()
	logind := startStandIn(t, bus.Start())
	lock := f.awaitGrant(logind)
	for _, restart := range []func(){func() { logind.conn.Close() }, func() { bus.Stop(); bus.Start() }} {
		must(t, logind.conn.Emit(managerPath, managerIface+".PrepareForSleep", true))
		f.expectSleep(true)
		if lock.released() {
			t.Fatal("the lock is not held")
		}
		restart()
		logind = startStandIn(t, bus)
		f.expectSleep(false)
		renewed := f.awaitGrant(logind)
		peertest.Eventually(t, "the old lock to go", lock.released)
		lock = renewed
	}
}

func TestOnlyLogindAnnouncesSleep(t *testing.T) {
	bus := bustest.New(t, bustest.Open).Start()
	logind, f := startStandIn(t, bus), run(t)
	f.WatchSleep()
	f.expectLocks()
	conn, err := f.connect(t.Context())
	must(t, err)
	other := bus.Connect()
	other.Send(&godbus.Message{Type: godbus.TypeSignal, Body: []any{true}, Headers: map[godbus.HeaderField]godbus.Variant{
		godbus.FieldDestination: godbus.MakeVariant(conn.Names()[0]),
		godbus.FieldPath:        godbus.MakeVariant(godbus.ObjectPath(managerPath)),
		godbus.FieldInterface:   godbus.MakeVariant(managerIface),
		godbus.FieldMember:      godbus.MakeVariant("PrepareForSleep"),
		godbus.FieldSignature:   godbus.MakeVariant(godbus.SignatureOf(true)),
	}}, nil)
	must(t, other.Ask(t.Context(), "GetId").Err)
	must(t, logind.conn.Emit(managerPath, managerIface+".PrepareForSleep", false))
	f.expectSleep(false)
}

func TestHandled(t *testing.T) {
	settings := propertySet{}
	for _, step := range []struct {
		name  string
		value any
		want  map[rules.Claim]string
	}{
		{"HandlePowerKey", "ignore", map[rules.Claim]string{}},
		{"HandleLidSwitch", "suspend", map[rules.Claim]string{rules.ClaimLid: "suspend"}},
		{"OnExternalPower", true, map[rules.Claim]string{rules.ClaimLid: "suspend"}},
		{"HandleLidSwitchExternalPower", "lock", map[rules.Claim]string{rules.ClaimLid: "lock"}},
		{"Docked", true, map[rules.Claim]string{}},
		{"HandleRebootKey", "reboot", map[rules.Claim]string{rules.ClaimRebootKey: "reboot"}},
		{"BlockInhibited", "idle:handle-reboot-key", map[rules.Claim]string{}},
	} {
		settings[step.name] = godbus.MakeVariant(step.value)
		if diff := cmp.Diff(step.want, handled(settings)); diff != "" {
			t.Errorf("after %s: %s", step.name, diff)
		}
	}
}

func TestAbsentLogindHandlesNothing(t *testing.T) {
	bustest.New(t, bustest.Open).Start()
	m := New(new(peertest.Log).Logger(), nil, nil)
	defer m.Close()
	if actions, err := m.Handled(t.Context()); len(actions) > 0 || err != nil {
		t.Errorf("got %v, %v", actions, err)
	}
}
