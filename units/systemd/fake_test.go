package systemd

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/peertest"
	"acpid-ng/units/worker"
)

// Values of ExecMainCode.
const (
	exited int32 = 1
	killed int32 = 2
)

// A fakeManager serves systemd's private socket: D-Bus without a bus. It runs only
// the workers of transient units. Another unit's start job lasts until the test ends it.
type fakeManager struct {
	t        *testing.T
	path     string
	handlers sync.WaitGroup

	mu       sync.Mutex
	listener net.Listener
	conns    []net.Conn
	units    map[string]*fakeUnit
	aliases  map[string]string
	lastJob  uint32
	workers  []*exec.Cmd
	// calls counts by method, and runs counts start jobs by unit.
	calls, runs map[string]int
	// faults has what goes wrong with the next calls of each method.
	faults map[string][]fault
}

type fakeUnit struct {
	sd.UnitStatus
	transient bool
	settings  map[string]dbus.Variant
	// service has the properties that can be read.
	service map[string]dbus.Variant
}

type fault int

const (
	noFault fault = iota
	// loseCall hangs up before the call is carried out, and loseReply after.
	loseCall
	loseReply
	// stall carries out the call and never answers.
	stall
	// refuse answers with accessDenied.
	refuse
	// endAtOnce ends the unit's job before the reply tells its number.
	endAtOnce
)

const accessDenied = "org.freedesktop.DBus.Error.AccessDenied"

// newFakeManager returns a manager that does not listen yet.
func newFakeManager(t *testing.T) *fakeManager {
	f := &fakeManager{
		t: t, path: filepath.Join(filepath.Dir(peertest.SocketPath(t)), "systemd/private"),
		units: map[string]*fakeUnit{}, aliases: map[string]string{},
		calls: map[string]int{}, runs: map[string]int{}, faults: map[string][]fault{},
	}
	peertest.Must(t, os.Mkdir(filepath.Dir(f.path), 0o700))
	t.Cleanup(func() {
		f.goAway()
		f.killWorkers()
	})
	return f
}

func (f *fakeManager) listen() {
	listener, err := net.Listen("unix", f.path)
	peertest.Must(f.t, err)
	f.locked(func() { f.listener = listener })
	f.handlers.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			f.handlers.Go(func() { f.serve(conn) })
		}
	})
}

// goAway closes the socket and all connections, and keeps the units, as a
// daemon-reexec does.
func (f *fakeManager) goAway() {
	f.locked(func() {
		if f.listener != nil {
			f.listener.Close()
		}
		for _, conn := range f.conns {
			conn.Close()
		}
		f.listener, f.conns = nil, nil
	})
	f.handlers.Wait()
}

func (f *fakeManager) locked(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *fakeManager) serve(conn net.Conn) {
	defer conn.Close()
	received := &descriptorReader{UnixConn: conn.(*net.UnixConn)}
	defer received.forget()
	in := bufio.NewReader(received)
	open := authenticate(in, conn)
	f.locked(func() {
		if open = open && f.listener != nil; open {
			f.conns = append(f.conns, conn)
		}
	})
	for open {
		call, err := dbus.DecodeMessage(in)
		if err != nil {
			return
		}
		f.locked(func() { open = f.answer(conn, call, received) })
	}
}

// A descriptorReader keeps the descriptors that come with the bytes.
type descriptorReader struct {
	*net.UnixConn
	files []*os.File
}

func (d *descriptorReader) Read(p []byte) (int, error) {
	control := make([]byte, syscall.CmsgSpace(4))
	size, controlSize, _, _, err := d.ReadMsgUnix(p, control)
	messages, _ := syscall.ParseSocketControlMessage(control[:controlSize])
	for _, message := range messages {
		fds, _ := syscall.ParseUnixRights(&message)
		d.files = append(d.files, os.NewFile(uintptr(fds[0]), "input"))
	}
	return max(size, 0), err
}

func (d *descriptorReader) forget() {
	for _, file := range d.files {
		file.Close()
	}
}

func authenticate(in *bufio.Reader, out io.Writer) bool {
	for {
		line, err := in.ReadString('\n')
		switch line = strings.Trim(line, "\x00\r\n"); {
		case err != nil || line == "BEGIN":
			return err == nil
		case line == "NEGOTIATE_UNIX_FD":
			fmt.Fprint(out, "AGREE_UNIX_FD\r\n")
		case line == "AUTH":
			fmt.Fprint(out, "REJECTED EXTERNAL\r\n")
		case strings.HasPrefix(line, "AUTH EXTERNAL"):
			fmt.Fprintf(out, "OK %032x\r\n", 1)
		default:
			fmt.Fprint(out, "ERROR\r\n")
		}
	}
}

func (f *fakeManager) answer(conn net.Conn, call *dbus.Message, received *descriptorReader) (stayOpen bool) {
	var input *os.File
	if call.Headers[dbus.FieldUnixFDs].Value() != nil {
		input, received.files = received.files[0], received.files[1:]
		defer input.Close()
	}
	method, _ := call.Headers[dbus.FieldMember].Value().(string)
	f.calls[method]++
	fault := noFault
	if next := f.faults[method]; len(next) > 0 {
		fault, f.faults[method] = next[0], next[1:]
	}
	var body []any
	refusal := accessDenied
	if fault != loseCall && fault != refuse {
		body, refusal = f.carryOut(method, call, input)
	}
	switch fault {
	case loseCall, loseReply:
		return false
	case stall:
		return true
	case endAtOnce:
		f.exitLocked(call.Body[0].(string), exited, 0)
	}
	kind, headers := dbus.TypeMethodReply, map[dbus.HeaderField]dbus.Variant{dbus.FieldReplySerial: dbus.MakeVariant(call.Serial())}
	if refusal != "" {
		kind, body = dbus.TypeError, []any{refusal}
		headers[dbus.FieldErrorName] = dbus.MakeVariant(refusal)
	}
	f.send(conn, kind, headers, body...)
	return true
}

func (f *fakeManager) send(conn net.Conn, kind dbus.Type, headers map[dbus.HeaderField]dbus.Variant, body ...any) {
	if len(body) > 0 {
		headers[dbus.FieldSignature] = dbus.MakeVariant(dbus.SignatureOf(body...))
	}
	err := (&dbus.Message{Type: kind, Headers: headers, Body: body}).EncodeTo(conn, binary.LittleEndian)
	if _, hungUp := errors.AsType[*net.OpError](err); err != nil && !hungUp {
		f.t.Error(err)
	}
}

func (f *fakeManager) signal(member string, body ...any) {
	for _, conn := range f.conns {
		f.send(conn, dbus.TypeSignal, map[dbus.HeaderField]dbus.Variant{
			dbus.FieldPath:      dbus.MakeVariant(dbus.ObjectPath("/org/freedesktop/systemd1")),
			dbus.FieldInterface: dbus.MakeVariant("org.freedesktop.systemd1.Manager"),
			dbus.FieldMember:    dbus.MakeVariant(member),
		}, body...)
	}
}

func (f *fakeManager) carryOut(method string, call *dbus.Message, input *os.File) (body []any, refusal string) {
	switch method {
	case "Ping":
		return nil, ""
	case "Get":
		object, _ := call.Headers[dbus.FieldPath].Value().(dbus.ObjectPath)
		u := blankUnit("")
		for name, loaded := range f.units {
			if sd.PathBusEscape(name) == path.Base(string(object)) {
				u = loaded
			}
		}
		return []any{u.service[call.Body[1].(string)]}, ""
	case "ListUnitsByNames":
		return []any{[]sd.UnitStatus{f.unitOrBlank(call.Body[0].([]string)[0]).UnitStatus}}, ""
	case "ListUnitsByPatterns":
		var found []sd.UnitStatus
		for name, u := range f.units {
			if matches, _ := path.Match(call.Body[1].([]string)[0], name); matches && slices.Contains(call.Body[0].([]string), u.ActiveState) {
				found = append(found, u.UnitStatus)
			}
		}
		return []any{found}, ""
	case "StartTransientUnit":
		return f.startTransient(call.Body[0].(string), call.Body[2], input)
	case "StartUnit", "StopUnit", "KillUnit":
		return f.change(method, call.Body[0].(string), call.Body)
	default:
		return nil, "org.freedesktop.DBus.Error.UnknownMethod"
	}
}

func (f *fakeManager) startTransient(name string, encoded any, input *os.File) (body []any, refusal string) {
	if f.units[name] != nil {
		return nil, unitExists
	}
	var settings []sd.Property
	if err := dbus.Store([]any{encoded}, &settings); err != nil {
		f.t.Error(err)
	}
	u := blankUnit(name)
	for _, s := range settings {
		u.settings[s.Name] = s.Value
	}
	u.Description, _ = u.settings["Description"].Value().(string)
	u.transient, f.units[name] = true, u
	self, _ := os.Executable()
	process := exec.Command(self, worker.Command("", name, worker.ToStderr)[1:]...)
	process.Stdin, process.Env = input, []string{"GORACE=atexit_sleep_ms=0"}
	if err := process.Start(); err != nil {
		f.t.Error(err)
	}
	f.workers = append(f.workers, process)
	return []any{f.startJob(u)}, ""
}

func (f *fakeManager) change(method, name string, args []any) (body []any, refusal string) {
	u := f.units[name]
	switch {
	case u == nil:
		return nil, noSuchUnit
	case method == "StartUnit":
		return []any{f.startJob(u)}, ""
	case method == "KillUnit":
		if args[1] != "all" {
			f.t.Errorf("the signal is for %v, not for all processes", args[1])
		}
		f.exitLocked(name, killed, args[2].(int32))
		return nil, ""
	default:
		f.endJobLocked(name, "canceled", "inactive")
		f.lastJob++
		return []any{jobPath(f.lastJob)}, ""
	}
}

func jobPath(id uint32) dbus.ObjectPath {
	return dbus.ObjectPath(fmt.Sprint("/org/freedesktop/systemd1/job/", id))
}

func blankUnit(name string) *fakeUnit {
	return &fakeUnit{
		UnitStatus: sd.UnitStatus{Name: name, ActiveState: "inactive", Path: "/", JobPath: "/"},
		settings:   map[string]dbus.Variant{},
		service: map[string]dbus.Variant{
			"MainPID": dbus.MakeVariant(uint32(0)), "ExecMainStartTimestampMonotonic": dbus.MakeVariant(uint64(0)),
			"ExecMainCode": dbus.MakeVariant(int32(0)), "ExecMainStatus": dbus.MakeVariant(int32(0)),
		},
	}
}

// unitOrBlank follows systemd, which describes even a unit that is not there.
func (f *fakeManager) unitOrBlank(name string) *fakeUnit {
	if own, isAlias := f.aliases[name]; isAlias {
		name = own
	}
	if u := f.units[name]; u != nil {
		return u
	}
	return blankUnit(name)
}

func (f *fakeManager) startJob(u *fakeUnit) dbus.ObjectPath {
	f.lastJob++
	f.runs[u.Name]++
	u.JobId, u.JobType, u.ActiveState = f.lastJob, "start", "activating"
	f.signal("JobNew", u.JobId, jobPath(u.JobId), u.Name)
	return jobPath(u.JobId)
}

// endJobLocked leaves the unit in a state. A transient one that is not active is unloaded.
func (f *fakeManager) endJobLocked(name, result, state string) {
	u := f.units[name]
	if u.JobId != 0 {
		f.signal("JobRemoved", u.JobId, jobPath(u.JobId), name, result)
	}
	u.JobId, u.JobType, u.ActiveState = 0, "", state
	if u.transient && state != "active" {
		delete(f.units, name)
	}
}

func (f *fakeManager) exitLocked(name string, code, status int32) {
	service := f.units[name].service
	service["ExecMainCode"], service["ExecMainStatus"] = dbus.MakeVariant(code), dbus.MakeVariant(status)
	f.endJobLocked(name, jobDone, "active")
}

// The methods below are for tests to call.

func (f *fakeManager) killWorkers() {
	f.locked(func() {
		for _, process := range f.workers {
			_, _ = process.Process.Kill(), process.Wait()
		}
		f.workers = nil
	})
}

// leave makes the running unit of a released daemon's action.
func (f *fakeManager) leave(name string) {
	f.locked(func() {
		u := blankUnit(name)
		u.Description, u.transient, f.units[name] = "acpid rule lid for lid.close", true, u
		f.startJob(u)
	})
}

func (f *fakeManager) exit(name string, status int32) {
	f.locked(func() { f.exitLocked(name, exited, status) })
}

func (f *fakeManager) kill(name string, sig syscall.Signal) {
	f.locked(func() { f.exitLocked(name, killed, int32(sig)) })
}

func (f *fakeManager) failJob(name, result string) {
	f.locked(func() { f.endJobLocked(name, result, "failed") })
}

func (f *fakeManager) install(name string, aliases ...string) {
	f.locked(func() {
		f.units[name] = blankUnit(name)
		for _, alias := range aliases {
			f.aliases[alias] = name
		}
	})
}

func (f *fakeManager) setProperty(name, property string, value dbus.Variant) {
	f.locked(func() { f.units[name].service[property] = value })
}

func (f *fakeManager) plan(method string, faults ...fault) {
	f.locked(func() { f.faults[method] = faults })
}

func (f *fakeManager) setting(name, key string) (value any) {
	f.locked(func() { value = f.unitOrBlank(name).settings[key].Value() })
	return value
}

func (f *fakeManager) loaded(name string) (found bool) {
	f.locked(func() { found = f.units[name] != nil })
	return found
}

func (f *fakeManager) callsOf(method string) (count int) {
	f.locked(func() { count = f.calls[method] })
	return count
}

func (f *fakeManager) awaitCalls(method string, count int) {
	f.t.Helper()
	peertest.Eventually(f.t, fmt.Sprint(count, " calls of ", method), func() bool { return f.callsOf(method) >= count })
}

func (f *fakeManager) checkRuns(name string, want int) {
	f.t.Helper()
	var got int
	if f.locked(func() { got = f.runs[name] }); got != want {
		f.t.Errorf("%s ran %d times, want %d", name, got, want)
	}
}
