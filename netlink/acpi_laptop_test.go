//go:build laptop

package netlink

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

func openLaptopACPI(t *testing.T) (*acpiListener, *sourcetest.Recorder) {
	t.Helper()
	sink := sourcetest.New(t)
	s, err := OpenACPI(sink.Env(), nil)
	if err != nil {
		t.Fatal(err)
	}
	return s.(*acpiListener), sink
}

func pressSleepButton(t *testing.T) {
	t.Helper()
	if _, err := os.ReadFile("/sys/bus/acpi/devices/TST0005:00/hrv"); err != nil {
		t.Fatal(err)
	}
}

func TestLaptopACPIBelievesOnlyTheKernel(t *testing.T) {
	l, sink := openLaptopACPI(t)
	sourcetest.Start(t, l)
	const send = "import socket, sys; socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, %d).sendto(sys.stdin.buffer.read(), (%d, 0))"
	forger := exec.Command("python3", "-c", fmt.Sprintf(send, unix.NETLINK_GENERIC, portOf(t, l.socket)))
	forger.Stdin = bytes.NewReader(acpiMessage(l.family, "button/power", "FORGED", 1))
	if output, err := forger.CombinedOutput(); err != nil {
		t.Fatalf("the forgery was not sent: %v\n%s", err, output)
	}
	pressSleepButton(t)
	ev := sink.Next()
	if ev.Name != event.ButtonSleep || ev.Device != "PNP0C0E:00" || ev.Fields[event.FieldPath] != `\_SB_.SLPB` || !ev.FromFirmware() {
		t.Errorf("got %+v, want the real sleep button", ev)
	}
}

func TestLaptopACPIOutlivesAnOverflow(t *testing.T) {
	l, sink := openLaptopACPI(t)
	controlSocket(t, l.socket, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 1) })
	witness, seen := openLaptopACPI(t)
	sourcetest.Start(t, witness)
	for range 30 {
		pressSleepButton(t)
		seen.Next()
	}
	sourcetest.Start(t, l)
	peertest.Eventually(t, "the overflow", func() bool { return sink.Faults("overflow") == 1 })
	sink.Take()
	pressSleepButton(t)
	if got, want := sink.Next().Line, seen.Next().Line; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
