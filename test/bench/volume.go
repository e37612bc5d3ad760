//go:build bench

package main

import (
	"bytes"
	"fmt"
	"log"
	"net"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// flood sends n events to the one client. At most a window of them is under way, small enough that
// acpid, which drops what does not fit in the socket, loses none.
func (d *daemon) flood(n int) time.Duration {
	const batch, window = 50, 100
	lines := strings.Repeat(hotkeyLine, batch)
	must(unix.SetsockoptTimeval(d.clients[0], unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 10}))
	began := time.Now()
	for sent, received := 0, 0; received < n; {
		for ; sent < n && sent-received+batch <= window; sent += batch {
			d.send(lines)
		}
		size := retry(func() (int, error) { return unix.Read(d.clients[0], buffer) })
		if size == 0 {
			log.Panic("the daemon hung up")
		}
		received += bytes.Count(buffer[:size], []byte("\n"))
	}
	return time.Since(began)
}

func throughput() {
	const events = 20_000
	measure := func(c contender, rules int) func() samples {
		return func() samples {
			d := start(c, idleRules(rules)...)
			defer d.stop()
			d.connect(1)
			return take(2, 100*time.Millisecond, func() time.Duration { return d.flood(events) })
		}
	}
	taken := inTurn(3, measure(ours(""), 100), measure(debian, 100), measure(ours(""), 1000))
	rate := func(s samples) string { return fmt.Sprintf("%.0f/s", events/s.median().Seconds()) }
	ratioRow("events through 100 rules to 1 client", rate(taken[0]), "acpid "+rate(taken[1]), taken[1].over(taken[0]), noTarget)
	row("the same through 1,000 rules", rate(taken[2]), "ours with 100", fmt.Sprintf("%.3g × the time", taken[2].over(taken[0])), verdict{})
}

// timeUnitStart is what systemd measures from its fork, so it includes building the sandbox.
func timeUnitStart() samples {
	d := start(ours(""), idleRules(20)...)
	defer d.stop()
	return take(15, 50*time.Millisecond, func() time.Duration {
		shell("systemctl stop acpid.service; systemctl start acpid.service")
		return time.Duration(d.property("ActiveEnterTimestampMonotonic")-d.property("ExecMainStartTimestampMonotonic")) * time.Microsecond
	})
}

// timeReady runs the program without its unit, from exec to READY=1.
func timeReady(rules, times int) samples {
	start(ours(""), idleRules(rules)...).stop()
	shell("systemctl stop acpid.socket")
	const notifySocket = "/run/bench.notify"
	manager := get(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: notifySocket}))
	defer manager.Close()
	return take(times, 50*time.Millisecond, func() time.Duration {
		cmd := exec.Command("/usr/sbin/acpid", "-f")
		cmd.Env = []string{"NOTIFY_SOCKET=" + notifySocket}
		began := time.Now()
		must(cmd.Start())
		for ready := false; !ready; {
			ready = bytes.HasPrefix(buffer[:get(manager.Read(buffer))], []byte("READY=1"))
		}
		took := time.Since(began)
		must(cmd.Process.Signal(unix.SIGTERM))
		must(cmd.Wait())
		return took
	})
}

func loading() {
	compare("start with 10,000 rules", timeReady(10_000, 9), "ours with 1,000", timeReady(1000, 9), noTarget)
}

func startUp() {
	alone := timeReady(20, 50)
	row("exec to READY, 20 rules", alone.String(), "", "", verdict{})

	const dropIn = "/run/systemd/system/acpid.service.d"
	asUnit := timeUnitStart()
	shell("mkdir -p " + dropIn + "; printf '[Service]\\nExecStart=\\nExecStart=systemd-notify --ready\\nNotifyAccess=all\\nRemainAfterExit=yes' >" +
		dropIn + "/empty.conf; systemctl daemon-reload")
	empty := timeUnitStart()
	shell("rm -r " + dropIn + "; systemctl daemon-reload")
	row("the same from systemd's fork, sandbox included", asUnit.String(), "`systemd-notify --ready` in that unit "+empty.String(), "", verdict{})
}
