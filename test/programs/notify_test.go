package programs

import (
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
)

// A manager is systemd's end of sd_notify.
type manager struct {
	rig  *rig
	conn *net.UnixConn
}

// manager supervises the daemons that the rig starts from now on.
func (r *rig) manager() *manager {
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: r.path("notify")})
	r.must(err)
	r.Cleanup(func() { _ = conn.Close() })
	r.env = append(r.env, "NOTIFY_SOCKET="+r.path("notify"))
	return &manager{r, conn}
}

// await returns the next message that has an assignment.
func (m *manager) await(assignment string) string {
	m.rig.Helper()
	messages := m.upTo(assignment)
	return messages[len(messages)-1]
}

// upTo also returns the messages before it.
func (m *manager) upTo(assignment string) (messages []string) {
	m.rig.Helper()
	m.rig.must(m.conn.SetReadDeadline(time.Now().Add(peertest.Patience)))
	for buffer := make([]byte, 4096); ; {
		size, err := m.conn.Read(buffer)
		if err != nil {
			m.rig.Fatalf("no %s: %v", assignment, err)
		}
		message := string(buffer[:size])
		messages = append(messages, message)
		if slices.Contains(strings.Split(message, "\n"), assignment) {
			return messages
		}
	}
}

func TestNotifications(t *testing.T) {
	r := parallel(t)
	manager := r.manager()
	r.env = append(r.env, "WATCHDOG_USEC=200000")
	r.rule("lid", "event=lid", "action="+program("record")+` "$NOTIFY_SOCKET$WATCHDOG_USEC"; hold`)
	p := r.start(r.backgroundCommand())
	r.contains(manager.await("READY=1"), "STATUS=1 rule; listening to "+r.path("fifo"))
	r.pass(lidClose)
	r.wantCalls("[]")
	for range 3 {
		manager.await("WATCHDOG=1")
	}

	r.rule("broken", "event=*", "action=true")
	r.run(r.acpid("--reload"), 0)
	r.contains(manager.await("RELOADING=1"), "MONOTONIC_USEC=")
	r.contains(manager.await("READY=1"), "STATUS=1 rule, 1 problem")

	p.signal(syscall.SIGTERM)
	manager.await("STOPPING=1")
	p.wantExit(0)
}

func TestFailedStartIsNeverReady(t *testing.T) {
	r := parallel(t)
	manager := r.manager()
	r.run(r.acpid("-f", "-e", "missing"), 1)
	equal(r, "READY was sent", false, strings.Contains(joinLines(manager.upTo("STOPPING=1")), "READY"))
}
