package dbus

import (
	"context"
	"io"
	"strings"
	"syscall"
	"testing"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

// smallQuota stands for dbus-daemon's two limits, which are equal by default too.
const smallQuota = `<limit name="max_incoming_bytes">1000000</limit><limit name="max_outgoing_bytes">1000000</limit></busconfig>`

func serveWithSmallQuota(t *testing.T) *fixture {
	return serve(t, strings.Replace(shippedPolicy(t), "</busconfig>", smallQuota, 1))
}

// useUpQuota has a listener stop reading, and publishes events until the bus reads no more of ours.
func (f *fixture) useUpQuota() {
	socket := &pausedSocket{resumed: make(chan struct{})}
	listener, err := link.DialThrough(f.t.Context(), link.System(), func(inner io.ReadWriteCloser) io.ReadWriteCloser {
		socket.ReadWriteCloser = inner
		return socket
	})
	must(f.t, err)
	f.t.Cleanup(func() {
		close(socket.resumed)
		listener.Close()
	})
	must(f.t, listener.AddMatchSignal(godbus.WithMatchObjectPath(objectPath)))
	socket.paused.Store(true)

	// One event at a time leaves room in our socket, so that no write shows the fault.
	client := f.client()
	peertest.Eventually(f.t, "the quota to be used up", func() bool {
		f.Publish(event.FromLine(strings.Repeat("x ", 10_000)))
		return !answers(client)
	})
}

func answers(client *Client) bool {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_, err := client.Status(ctx)
	return err == nil
}

func TestAStoppedListenerSilencesUsOnlyBriefly(t *testing.T) {
	for name, flood := range map[string]int{"our socket has room": 0, "our socket is full": 50} {
		t.Run(name, func(t *testing.T) {
			f := serveWithSmallQuota(t)
			signals, client := f.subscribe(), f.client()
			f.useUpQuota()
			for range flood {
				f.Publish(event.FromLine(strings.Repeat("x ", 10_000)))
			}

			peertest.Eventually(t, "an answer", func() bool { return answers(client) })
			if count := f.logs.Count("the bus has stopped reading"); count != 1 {
				t.Errorf("the log tells of it %d times", count)
			}
			close(f.echo.release)
			if allowed, _, err := client.AskSleep(t.Context()); allowed || err != nil {
				t.Errorf("the veto is lost: %t, %v", allowed, err)
			}
			f.Publish(event.New(event.LidClose, "", nil))
			peertest.Eventually(t, "the lid's signal", func() bool { return next(t, signals).Body[0] == "lid.close" })
		})
	}
}

func TestARestartGetsTheNameFromAConnectionThatTheBusNoLongerReads(t *testing.T) {
	f := serveWithSmallQuota(t)
	f.useUpQuota()
	f.stop()
	restarted := newFixture(t, f.bus)
	must(t, restarted.run())
}

func TestABusThatHangsForEverybodyIsNotLeft(t *testing.T) {
	bus := bustest.New(t, shippedPolicy(t)).Start()
	conn := bus.Connect()
	bus.Signal(syscall.SIGSTOP)
	defer time.AfterFunc(3*time.Second, func() { bus.Signal(syscall.SIGCONT) }).Stop()
	if isIgnored(t.Context(), conn, link.System(), time.Second) {
		t.Error("the connection would be given up")
	}
}
