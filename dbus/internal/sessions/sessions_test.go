package sessions

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	godbus "github.com/godbus/dbus/v5"
	"go.uber.org/goleak"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/source/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = peertest.Must

func one(name string, value any) properties { return properties{name: godbus.MakeVariant(value)} }

func TestWhatCountsAsALock(t *testing.T) {
	for steps, want := range map[string]string{
		"Lock":                                  "lock",
		"hint no-hint":                          "lock unlock",
		"Lock later hint Unlock no-hint":        "lock unlock",
		"hint later Lock no-hint Unlock":        "lock unlock",
		"Lock Lock":                             "lock",
		"Lock later Lock":                       "lock lock",
		"Lock Unlock Lock":                      "lock unlock lock",
		"Lock hint no-hint Lock":                "lock unlock lock",
		"hint Unlock Lock":                      "lock unlock lock",
		"Unlock":                                "",
		"leave Lock":                            "",
		"leave Lock return":                     "lock",
		"hint leave return":                     "lock",
		"hint leave no-hint return":             "lock unlock",
		"leave Lock hint Unlock no-hint return": "",
	} {
		s, active, now := &session{isUser: true}, true, time.Now()
		s.markTold()
		var got []string
		for step := range strings.FieldsSeq(steps) {
			switch step {
			case "Lock":
				s.requestLock(now)
			case "Unlock":
				s.requestUnlock()
			case "hint", "no-hint":
				s.update(one("LockedHint", step == "hint"))
			case "later":
				now = now.Add(sameLock)
			case "leave", "return":
				active = step == "return"
			}
			for _, ev := range s.takeEvents(active) {
				got = append(got, strings.TrimPrefix(string(ev.Name), "session."))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", steps, got, want)
		}
	}
}

// A rig is the feed, and a stand-in for logind on a private bus.
type rig struct {
	*sourcetest.Recorder
	t      *testing.T
	bus    *bustest.Bus
	logind *link.Conn
	folder string

	mu      sync.Mutex
	objects map[godbus.ObjectPath]properties
}

type reference struct {
	ID   string
	Path godbus.ObjectPath
}

func pathOf(id string) godbus.ObjectPath { return godbus.ObjectPath(managerPath + "/session/" + id) }

func newRig(t *testing.T) *rig {
	return &rig{
		Recorder: sourcetest.New(t), t: t, bus: bustest.New(t, bustest.Open), folder: t.TempDir(),
		objects: map[godbus.ObjectPath]properties{seatPath: one("ActiveSession", reference{"", "/"})},
	}
}

func (r *rig) startFeed() {
	f := newFeed(r.Env(), "org.example.Feed")
	f.folder = r.folder
	sourcetest.Start(r.t, f)
}

func (r *rig) startLogind() {
	type listed struct {
		ID         string
		UID        uint32
		User, Seat string
		Path       godbus.ObjectPath
	}
	list := func() (all []listed, _ *godbus.Error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		for path := range r.objects {
			if path != seatPath {
				all = append(all, listed{Path: path})
			}
		}
		return all, nil
	}
	getAll := func(call godbus.Message, _ string) (properties, *godbus.Error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if p := r.objects[call.Headers[godbus.FieldPath].Value().(godbus.ObjectPath)]; p != nil {
			return maps.Clone(p), nil
		}
		return nil, godbus.NewError(unknownObject, nil)
	}
	r.logind = r.bus.Connect()
	must(r.t, errors.Join(
		r.logind.ExportMethodTable(map[string]any{"ListSessions": list}, managerPath, managerIface),
		r.logind.ExportSubtreeMethodTable(map[string]any{"GetAll": getAll}, managerPath, link.Properties),
	))
	_, err := r.logind.RequestName(service, 0)
	must(r.t, err)
}

// signal does nothing while logind is away.
func (r *rig) signal(path godbus.ObjectPath, name string, args ...any) {
	if r.logind != nil && r.logind.Connected() {
		must(r.t, r.logind.Emit(path, name, args...))
	}
}

func (r *rig) store(path godbus.ObjectPath, name string, value any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.objects[path] == nil {
		r.objects[path] = properties{}
	}
	r.objects[path][name] = godbus.MakeVariant(value)
}

func (r *rig) set(path godbus.ObjectPath, name string, value any) {
	r.store(path, name, value)
	r.signal(path, link.Properties+".PropertiesChanged", sessionIface, one(name, value), []string{})
}

func (r *rig) logIn(id, class, kind string) {
	for name, value := range map[string]any{
		"Id": id, "Name": "ann", "Class": class, "Type": kind, "TimestampMonotonic": uint64(clock.Uptime().Microseconds()),
	} {
		r.store(pathOf(id), name, value)
	}
	r.signal(managerPath, managerIface+".SessionNew", id, pathOf(id))
}

func (r *rig) removeSession(id string) {
	r.mu.Lock()
	delete(r.objects, pathOf(id))
	r.mu.Unlock()
	r.signal(managerPath, managerIface+".SessionRemoved", id, pathOf(id))
}

func (r *rig) activate(id string) { r.set(seatPath, "ActiveSession", reference{id, pathOf(id)}) }

// expect takes an event's name and session, and the state that was told before it.
func (r *rig) expect(want string, state machine.State) {
	r.t.Helper()
	ev := r.Next()
	if got := string(ev.Name) + " " + ev.Device; got != want || ev.Fields["session"] != ev.Device || ev.Fields["user"] != "ann" || r.State() != state {
		r.t.Fatalf("got %s %v in %+v, want %s in %+v", got, ev.Fields, r.State(), want, state)
	}
}

func (r *rig) awaitHealth(want source.Condition) {
	r.t.Helper()
	peertest.Eventually(r.t, "the feed to be "+string(want), func() bool { return r.Health("").State == want })
}

var (
	inUse  = machine.State{}
	locked = machine.State{Locked: true}
	idle   = machine.State{Idle: true}
)

func TestTheStateFollowsTheActiveSession(t *testing.T) {
	r := newRig(t)
	r.bus.Start()
	r.logIn("1", "user", "wayland")
	r.logIn("2", "user", "tty")
	r.set(pathOf("1"), "LockedHint", true)
	r.set(pathOf("2"), "IdleHint", true)
	r.activate("1")
	r.startLogind()
	r.startFeed()
	if r.State(); r.States()[0] != locked {
		t.Fatalf("the first reading is %+v", r.States()[0])
	}
	r.activate("2")
	peertest.Eventually(t, "the switch", func() bool { return r.State() == inUse })
	r.set(pathOf("1"), "LockedHint", false)
	r.signal(pathOf("2"), sessionIface+".Lock")
	r.expect("session.lock 2", locked)
	r.activate("1")
	r.expect("session.unlock 1", inUse)
	r.set(pathOf("1"), "IdleHint", true)
	r.expect("session.idle 1", idle)
	r.removeSession("1")
	r.expect("session.logout 1", inUse)
}

func TestOnlyUsersLogInAndOut(t *testing.T) {
	r := newRig(t)
	r.bus.Start()
	r.startLogind()
	r.startFeed()
	r.awaitHealth(source.OK)
	r.signal(managerPath, managerIface+".SessionNew", "gone", pathOf("gone"))
	for _, class := range []string{"manager", "background", "greeter"} {
		r.logIn(class, class, "wayland")
	}
	r.activate("greeter")
	r.signal(pathOf("greeter"), sessionIface+".Lock")
	r.logIn("1", "user-incomplete", "tty")
	r.logIn("2", "user-early", "tty")
	r.expect("session.login 2", inUse)
	r.removeSession("greeter")
	r.set(pathOf("1"), "Class", "user")
	r.expect("session.login 1", inUse)

	r.store(pathOf("1"), "State", "closing")
	must(t, os.WriteFile(filepath.Join(r.folder, "1"), nil, 0o644))
	r.expect("session.logout 1", inUse)
	r.removeSession("1")
	r.removeSession("2")
	r.expect("session.logout 2", inUse)
}

func TestOnlyLogindIsBelieved(t *testing.T) {
	r := newRig(t)
	r.bus.Start()
	r.logIn("1", "user", "x11")
	r.activate("1")
	r.startLogind()
	r.startFeed()
	r.awaitHealth(source.OK)
	other := r.bus.Connect()
	var names []string
	must(t, other.Ask(t.Context(), "ListNames").Store(&names))
	for _, name := range names {
		if strings.HasPrefix(name, ":") {
			other.Send(&godbus.Message{Type: godbus.TypeSignal, Headers: map[godbus.HeaderField]godbus.Variant{
				godbus.FieldDestination: godbus.MakeVariant(name), godbus.FieldPath: godbus.MakeVariant(pathOf("1")),
				godbus.FieldInterface: godbus.MakeVariant(sessionIface), godbus.FieldMember: godbus.MakeVariant("Lock"),
			}}, nil)
		}
	}
	must(t, other.Ask(t.Context(), "GetId").Err)
	r.set(pathOf("1"), "IdleHint", true)
	r.expect("session.idle 1", idle)
}

func TestLogindAndTheBusComeAndGo(t *testing.T) {
	r := newRig(t)
	r.logIn("old", "user", "tty")
	r.startFeed()
	if r.awaitHealth(source.Absent); r.State() != inUse {
		t.Fatalf("with no bus the state is %+v", r.State())
	}
	r.logIn("1", "user", "wayland")
	r.activate("1")
	r.bus.Start()
	r.startLogind()
	r.expect("session.login 1", inUse)
	r.set(pathOf("1"), "LockedHint", true)
	r.expect("session.lock 1", locked)

	r.logind.Close()
	if r.awaitHealth(source.Absent); r.State() != locked {
		t.Fatalf("with logind away the state is %+v", r.State())
	}
	r.store(pathOf("1"), "LockedHint", false)
	r.startLogind()
	r.awaitHealth(source.OK)
	r.signal(managerPath, managerIface+".SessionNew", "1", pathOf("1"))
	r.set(pathOf("1"), "IdleHint", true)
	r.expect("session.idle 1", idle)

	r.bus.Stop()
	r.logind.Close()
	r.removeSession("old")
	r.bus.Start()
	r.startLogind()
	r.expect("session.logout old", idle)
}
