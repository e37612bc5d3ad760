package programs

import (
	"net"
	"os"
	"os/exec"
	"syscall"
	"testing"
)

// listen plays a socket unit.
func (r *rig) listen() *os.File {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: r.path("socket")})
	r.must(err)
	file, err := listener.File()
	r.must(err)
	r.Cleanup(func() { _, _ = file.Close(), listener.Close() })
	return file
}

func TestInheritedSocket(t *testing.T) {
	for name, handOver := range map[string]func(*exec.Cmd, *os.File){
		"standard input": func(cmd *exec.Cmd, socket *os.File) { cmd.Stdin = socket },
		"LISTEN_FDS": func(cmd *exec.Cmd, socket *os.File) {
			cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `LISTEN_PID=$$ LISTEN_FDS=1 exec "$@"`, "sh"}, cmd.Args...)
			cmd.ExtraFiles = []*os.File{socket}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := parallel(t)
			r.rule("lid", "event=lid", `action=record "$LISTEN_FDS" $(ls -l /proc/$$/fd | grep -c socket:)`)
			socket := r.listen()
			var want []string
			for range 2 {
				waiting := r.connect()
				r.write("log", "")
				// Debian's unit has no -f, yet expects the process to stay.
				cmd := r.backgroundCommand("-s", "unused")
				handOver(cmd, socket)
				p := r.start(cmd)
				r.awaitText("log", readyEntry)
				r.send(lidClose)
				waiting.want(lidClose)
				want = append(want, "[][0]")
				r.wantCalls(want...)
				p.stop()
			}
			equal(r, "a socket was made", false, r.exists("unused"))
		})
	}
}

func TestPausedClientLosesNothingAndDelaysNobody(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record ran")
	r.serve()
	paused := r.connect()
	lines := append(numbered("battery PNP0C0A:00 00000080 %08x", 10_000), lidClose)
	r.pass(lines...)
	r.wantCalls("[ran]")
	paused.want(lines...)
}

func TestACPIListen(t *testing.T) {
	r := parallel(t)
	p := r.serve("-d")
	listener := r.start(r.command(program("acpi_listen"), "-s", "socket", "-c", "2"))
	p.awaitLog("client connected")
	listener.signal(syscall.SIGSTOP)
	r.pass(powerKey, powerACPI, lidClose)
	equal(r, "output", joinLines([]string{powerKey, powerACPI}), listener.signal(syscall.SIGCONT).wantExit(0).output())
}
