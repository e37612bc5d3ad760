package dbus

import (
	"io"
	"strings"
	"sync/atomic"
	"testing"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

// A pausedSocket reads nothing from when it is paused until it is resumed.
type pausedSocket struct {
	io.ReadWriteCloser
	paused  atomic.Bool
	resumed chan struct{}
}

func (s *pausedSocket) Read(p []byte) (int, error) {
	if s.paused.Load() {
		<-s.resumed
	}
	return s.ReadWriteCloser.Read(p)
}

func TestAUserWhoReadsNoAnswersHoldsUpNobodyElse(t *testing.T) {
	const quota = `<limit name="max_incoming_bytes">1500000</limit></busconfig>`
	f := serve(t, strings.Replace(shippedPolicy(t), "</busconfig>", quota, 1))
	const answerSize, calls = 100_000, 24
	f.echo.padding.Store(answerSize)
	signals := f.subscribe()

	socket := &pausedSocket{resumed: make(chan struct{})}
	var deaf *link.Conn
	peertest.AsUser(t, peertest.Nobody, func() {
		var err error
		deaf, err = link.DialThrough(t.Context(), link.System(), func(inner io.ReadWriteCloser) io.ReadWriteCloser {
			socket.ReadWriteCloser = inner
			return socket
		})
		must(t, err)
	})
	defer deaf.Close()
	socket.paused.Store(true)
	answers := make(chan *godbus.Call, calls)
	for range calls {
		deaf.Object(busName, objectPath).Go(busName+".Status", 0, answers)
	}
	peertest.Eventually(t, "the daemon to hold the answers back", func() bool { return f.logs.Count("not reading") == 1 })

	f.Publish(event.New(event.LidClose, "", nil))
	if got := next(t, signals).Body[0]; got != "lid.close" {
		t.Errorf("got %v", got)
	}
	for _, uid := range []int{0, peertest.Daemon} {
		_, err := f.clientAs(uid).Status(t.Context())
		must(t, err)
	}

	close(socket.resumed)
	for range calls {
		must(t, peertest.Receive(t, answers).Err)
	}
}

func TestAUserWhoReadsGetsAnAnswerOrARefusalToEveryCall(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	client := f.clientAs(peertest.Nobody)
	f.echo.padding.Store(maxUnread)
	_, err := client.Status(t.Context())
	must(t, err)

	answers := make(chan *godbus.Call, maxWaiting+maxRefusals/2)
	for range cap(answers) {
		object(client).Go(peer+".Ping", 0, answers)
	}
	for range cap(answers) {
		if err := peertest.Receive(t, answers).Err; err != nil && link.ErrorName(err) != limitsExceeded {
			t.Fatal(err)
		}
	}
}
