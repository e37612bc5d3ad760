// Package bustest runs a private dbus-daemon in place of the system bus.
package bustest

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/peertest"
)

// Open is a policy that lets everybody do everything, as a session bus does.
const Open = `<busconfig><policy context="default"><allow own="*"/><allow send_type="method_call"/></policy></busconfig>`

// config has the defaults of a system bus.
const config = `<busconfig>
<listen>%s</listen><auth>EXTERNAL</auth>
<policy context="default">
  <allow user="*"/><deny own="*"/><deny send_type="method_call"/><allow send_type="signal"/>
  <allow send_requested_reply="true" send_type="method_return"/><allow send_requested_reply="true" send_type="error"/>
  <allow receive_type="*"/><allow send_destination="org.freedesktop.DBus"/>
</policy>
<include>policy.conf</include>
</busconfig>`

// A Bus is not running until it is started.
type Bus struct {
	t      testing.TB
	folder string
	daemon *exec.Cmd
}

// New points the test's system bus at a private one, and its session bus at none.
func New(t testing.TB, policy string) *Bus {
	t.Helper()
	peertest.NeedTool(t, "dbus-daemon")
	b := &Bus{t: t, folder: filepath.Dir(peertest.SocketPath(t))}
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path="+filepath.Join(b.folder, "run/dbus/socket"))
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path="+filepath.Join(b.folder, "none"))
	peertest.Must(t, os.WriteFile(filepath.Join(b.folder, "bus.conf"), fmt.Appendf(nil, config, link.System()), 0o644))
	b.SetPolicy(policy)
	t.Cleanup(b.Stop)
	return b
}

// SetPolicy has the bus load a policy file, in which root stands for the test's user.
func (b *Bus) SetPolicy(policy string) {
	policy = strings.ReplaceAll(policy, `user="root"`, `user="`+strconv.Itoa(os.Geteuid())+`"`)
	peertest.Must(b.t, os.WriteFile(filepath.Join(b.folder, "policy.conf"), []byte(policy), 0o644))
	if b.daemon != nil {
		b.Signal(syscall.SIGHUP)
	}
}

// Start makes the socket's folder, and returns when the bus listens.
func (b *Bus) Start() *Bus {
	for _, folder := range []string{"run", "run/dbus"} {
		peertest.Must(b.t, os.MkdirAll(filepath.Join(b.folder, folder), 0o755))
		peertest.Must(b.t, os.Chmod(filepath.Join(b.folder, folder), 0o755))
	}
	b.daemon = exec.Command("dbus-daemon", "--nofork", "--nosyslog", "--print-address", "--config-file", filepath.Join(b.folder, "bus.conf"))
	out, err := b.daemon.StdoutPipe()
	peertest.Must(b.t, err)
	peertest.Must(b.t, b.daemon.Start())
	_, err = bufio.NewReader(out).ReadString('\n')
	peertest.Must(b.t, err)
	return b
}

// Signal sends the bus's process a signal.
func (b *Bus) Signal(signal os.Signal) { peertest.Must(b.t, b.daemon.Process.Signal(signal)) }

// Stop kills the bus, which leaves its socket behind.
func (b *Bus) Stop() {
	if b.daemon != nil {
		b.Signal(os.Kill)
		_ = b.daemon.Wait()
		b.daemon = nil
	}
}

// Connect returns a connection that lasts as long as the test.
func (b *Bus) Connect() *link.Conn {
	conn, err := link.Dial(b.t.Context(), link.System())
	peertest.Must(b.t, err)
	b.t.Cleanup(conn.Close)
	return conn
}
