//go:build bench

package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	rulesDir   = "/etc/acpi/events"
	eventFIFO  = "/run/bench.events"
	ranFIFO    = "/run/bench.ran"
	socketPath = "/run/acpid.socket"
	// tellRan is an action that ends the wait in awaitAction.
	tellRan = "echo >" + ranFIFO
)

func shell(command string) string {
	output, err := exec.Command("bash", "-e", "-c", command).CombinedOutput()
	if err != nil {
		log.Panicf("%s: %v: %s", command, err, output)
	}
	return strings.TrimSpace(string(output))
}

// A contender is the command that starts a daemon as a service, and the service.
type contender struct{ start, unit string }

var debian = contender{
	"systemd-run --collect --unit=debian-acpid /opt/debian/acpid -f -e " + eventFIFO +
		"; until journalctl -q _PID=$(systemctl show --value -p MainPID debian-acpid) | grep -q waiting; do sleep 0.05; done",
	"debian-acpid",
}

// ours is the shipped unit, with its sandbox, watchdog and bus.
func ours(flags string) contender {
	return contender{fmt.Sprintf(`echo 'OPTIONS="-e %s %s"' >/etc/default/acpid; systemctl start acpid`, eventFIFO, flags), "acpid"}
}

// A daemon is a running contender. Plain blocking descriptors keep Go's poller out of the timings.
type daemon struct {
	contender
	events, ran int
	clients     []int
}

func writeRules(rules []string) {
	must(os.RemoveAll(rulesDir))
	must(os.MkdirAll(rulesDir, 0o755))
	for i, rule := range rules {
		must(os.WriteFile(fmt.Sprintf("%s/rule%d", rulesDir, i), []byte(rule+"\n"), 0o644))
	}
}

// idleRules match none of the benchmark's events. They have the shapes that real ones have.
func idleRules(n int) (rules []string) {
	shapes := []string{"button/key%d.*", "ibm/hotkey HKEY 00000080 %08d", "^video[ /]mode%d", "hotkey (ATKD|HOTK) %08d"}
	for i := range n {
		rules = append(rules, "event="+fmt.Sprintf(shapes[i%len(shapes)], i)+"\naction=true")
	}
	return rules
}

func start(c contender, rules ...string) *daemon {
	// So many starts in a row would reach the socket unit's limit.
	shell("systemctl stop acpid.service acpid.socket; systemctl reset-failed; rm -f /run/bench.* " + socketPath + "; mkfifo -m 666 " + eventFIFO + " " + ranFIFO)
	writeRules(rules)
	open := func(path string) int { return get(unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)) }
	d := &daemon{contender: c, events: open(eventFIFO), ran: open(ranFIFO)}
	shell(c.start)
	return d
}

func (d *daemon) stop() {
	shell("systemctl stop " + d.unit)
	for _, fd := range append(d.clients, d.events, d.ran) {
		must(unix.Close(fd))
	}
}

func (d *daemon) property(name string) int {
	return get(strconv.Atoi(shell("systemctl show --value -p " + name + " " + d.unit)))
}

func (d *daemon) connect(n int) {
	for range n {
		fd := get(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
		must(unix.Connect(fd, &unix.SockaddrUnix{Name: socketPath}))
		d.clients = append(d.clients, fd)
	}
	shell("until test $(ss -Hxl src " + socketPath + " | awk '{n += $3} END {print n + 0}') = 0; do sleep 0.05; done; sleep 0.2")
}

func retry(call func() (int, error)) int {
	for {
		if n, err := call(); err != unix.EINTR { //nolint:errorlint // A bare errno.
			return get(n, err)
		}
	}
}

func (d *daemon) send(text string) {
	for data := []byte(text); len(data) > 0; {
		data = data[retry(func() (int, error) { return unix.Write(d.events, data) }):]
	}
}

var buffer = make([]byte, 1<<16)

func awaitLine(fd int) {
	for {
		n := retry(func() (int, error) { return unix.Read(fd, buffer) })
		if n == 0 {
			log.Panic("the daemon hung up")
		}
		if bytes.HasSuffix(buffer[:n], []byte("\n")) {
			return
		}
	}
}

// timeAction measures from cause to the moment that an action runs tellRan.
func (d *daemon) timeAction(cause func()) time.Duration {
	began := time.Now()
	cause()
	awaitLine(d.ran)
	return time.Since(began)
}
