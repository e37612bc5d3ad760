package ctl

import (
	"context"
	"log/slog"
	"testing"

	"acpid-ng/dbus"
	"acpid-ng/internal/peertest"
)

// A leavingDaemon leaves the bus when it is asked about a sleep.
type leavingDaemon struct {
	scriptedDaemon
	leave context.CancelFunc
}

func (d *leavingDaemon) AskSleep(ctx context.Context) (bool, string, error) {
	d.leave()
	<-ctx.Done()
	return true, "", ctx.Err()
}

func TestASleepRequestAsksTheDaemonThatTakesOver(t *testing.T) {
	startBus(t)
	life, leave := context.WithCancel(t.Context())
	defer leave()
	first := dbus.NewServer(dbus.Session, &leavingDaemon{leave: leave}, slog.New(slog.DiscardHandler))
	left := make(chan struct{})
	go func() {
		first.Run(life)
		close(left)
	}()
	peertest.Must(t, first.AwaitFirstAttempt(t.Context()))

	errs, status := &notes{}, make(chan int)
	go func() { status <- Main(t.Context(), []string{"acpictl", "sleep-request"}, &notes{}, errs) }()
	peertest.Receive(t, left)
	serve(t, &scriptedDaemon{veto: "rule backup failed"})
	if got := peertest.Receive(t, status); got != int(exitVeto) {
		t.Errorf("exit status %d: %s", got, errs)
	}
}
