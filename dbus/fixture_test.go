package dbus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	godbus "github.com/godbus/dbus/v5"
	"go.uber.org/goleak"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = peertest.Must

// An echoDaemon answers with what it was asked.
type echoDaemon struct {
	devices atomic.Bool
	// padding lengthens Status.
	padding atomic.Int64
	// stalled gets a value from each call that then waits for release.
	stalled, release chan struct{}
}

func (d *echoDaemon) stall(ctx context.Context) error {
	wake(d.stalled)
	select {
	case <-d.release:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *echoDaemon) Status(context.Context, bool) (report.Status, error) {
	return report.Status{Runner: "a\xff\x00\uffff<" + strings.Repeat(" ", int(d.padding.Load())), Started: time.Unix(1, 0).UTC()}, nil
}

func (*echoDaemon) Rules(_ context.Context, privileged bool) ([]report.Rule, error) {
	return []report.Rule{{Name: fmt.Sprint(privileged)}}, nil
}

func (d *echoDaemon) History(ctx context.Context, privileged bool) ([]report.Record, error) {
	if privileged {
		return nil, nil
	}
	return nil, d.stall(ctx)
}

func (*echoDaemon) Reload(context.Context) (report.Reload, error) {
	return report.Reload{Rules: 7}, nil
}

func (*echoDaemon) Inject(_ context.Context, text string, fields event.Fields) (uint64, error) {
	return uint64(len(text) + len(fields["key"])), nil
}

func (*echoDaemon) Deliver(_ context.Context, address, text string) (int, error) {
	return 10*len(address) + len(text), nil
}

func (*echoDaemon) Sleep(_ context.Context, task, kind string) error {
	return errors.New(task + " cannot " + kind + "\xff")
}

func (d *echoDaemon) AskSleep(ctx context.Context) (bool, string, error) {
	return false, "busy\x00", d.stall(ctx)
}

func (*echoDaemon) Files(context.Context, bool) (report.Files, error)         { return report.Files{}, nil }
func (*echoDaemon) Switches(context.Context) ([]*event.Event, error)          { return nil, nil }
func (*echoDaemon) PlanSleep(context.Context, report.SleepPlan) (bool, error) { return false, nil }
func (*echoDaemon) PrepareSleep(context.Context, string) error                { return nil }
func (*echoDaemon) EndSleep(context.Context, string) (string, error)          { return "", nil }

func (d *echoDaemon) WatchDevices(on bool) { d.devices.Store(on) }

type fixture struct {
	*Server
	t    *testing.T
	bus  *bustest.Bus
	echo *echoDaemon
	logs peertest.Log
	stop func()
}

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func shippedPolicy(t *testing.T) string {
	return readFile(t, "../packaging/dbus/org.acpid.Events1.conf")
}

func newFixture(t *testing.T, bus *bustest.Bus) *fixture {
	f := &fixture{t: t, bus: bus, echo: &echoDaemon{stalled: make(chan struct{}, 1), release: make(chan struct{})}}
	f.Server = NewServer(Auto, f.echo, f.logs.Logger())
	return f
}

// run returns the result of the first attempt.
func (f *fixture) run() error {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx) })
	f.stop = func() { cancel(); running.Wait() }
	f.t.Cleanup(f.stop)
	return f.AwaitFirstAttempt(ctx)
}

func serve(t *testing.T, policy string) *fixture {
	f := newFixture(t, bustest.New(t, policy).Start())
	must(t, f.run())
	return f
}

func (f *fixture) awaitOnline(want bool) {
	f.t.Helper()
	peertest.Eventually(f.t, "the bus's health", func() bool { return (f.Health().State == source.OK) == want })
}

func (f *fixture) client() *Client {
	f.t.Helper()
	client, err := Dial(Auto)
	must(f.t, err)
	f.t.Cleanup(func() { client.Close() })
	return client
}

func (f *fixture) clientAs(uid int) (client *Client) {
	peertest.AsUser(f.t, uid, func() { client = f.client() })
	return client
}

// subscribe returns the signals from the daemon's object.
func (f *fixture) subscribe() <-chan *godbus.Signal {
	conn := f.bus.Connect()
	must(f.t, conn.AddMatchSignal(godbus.WithMatchObjectPath(objectPath)))
	signals := make(chan *godbus.Signal, 1)
	conn.Signal(signals)
	return signals
}

func next(t *testing.T, signals <-chan *godbus.Signal) *godbus.Signal {
	t.Helper()
	for {
		if signal := peertest.Receive(t, signals); signal.Sender != link.Driver {
			return signal
		}
	}
}

func object(c *Client) godbus.BusObject { return c.conn.Object(busName, objectPath) }
