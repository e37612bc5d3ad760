//go:build bench

package main

import (
	"bytes"
	"fmt"
	"log"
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
	speedUp, growth := taken[1].median().Seconds()/taken[0].median().Seconds(), taken[2].median().Seconds()/taken[0].median().Seconds()
	row("events through 100 rules to 1 client", rate(taken[0]), "acpid "+rate(taken[1]), fmt.Sprintf("%.3g", speedUp), "≥ 2", speedUp >= 2)
	row("the same through 1,000 rules", rate(taken[2]), "ours with 100", fmt.Sprintf("%.3g × the time", growth), "≤ 10", growth <= 10)
}

// timeStart is what systemd measures from its fork, so it includes building the sandbox.
func timeStart(rules, times int) samples {
	d := start(ours(""), idleRules(rules)...)
	defer d.stop()
	return take(times, 50*time.Millisecond, func() time.Duration {
		shell("systemctl stop acpid.service; systemctl start acpid.service")
		return time.Duration(d.property("ActiveEnterTimestampMonotonic")-d.property("ExecMainStartTimestampMonotonic")) * time.Microsecond
	})
}

func loading() {
	compare("start with 10,000 rules", timeStart(10_000, 9), "ours with 1,000", timeStart(1000, 9), 10)
}

func startUp() {
	taken := timeStart(20, 50)
	row("start to READY, 20 rules, with the sandbox", taken.String(), "", "", "≤ 30 ms", taken.median() <= 30*time.Millisecond)
}
