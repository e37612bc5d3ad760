package dbus

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
)

func TestMethods(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	close(f.echo.release)
	client, ctx := f.client(), t.Context()
	if got, err := client.Status(ctx); got.Runner != `a\xff\x00\xef\xbf\xbf<` || got.Started.Unix() != 1 || got.Locks == nil {
		t.Errorf("Status: %+v, %v", got, err)
	}
	if got, err := client.Rules(ctx); err != nil || got[0].Name != "true" {
		t.Errorf("Rules: %v, %v", got, err)
	}
	if got, err := client.History(ctx); got == nil {
		t.Errorf("History: null, %v", err)
	}
	if got, err := client.Reload(ctx); got.Rules != 7 || got.Problems == nil {
		t.Errorf("Reload: %v, %v", got, err)
	}
	if got, err := client.Inject(ctx, strings.Repeat("x", event.MaxLine), event.Fields{"key": "ab"}); got != event.MaxLine+2 {
		t.Errorf("Inject: %v, %v", got, err)
	}
	if _, err := client.Inject(ctx, "x", event.Fields{"key": "\uffff"}); err == nil || !strings.Contains(err.Error(), "cannot carry") {
		t.Errorf("Inject of a noncharacter: %v", err)
	}
	if got, err := client.Deliver(ctx, "ab", "c"); got != 21 {
		t.Errorf("Deliver: %v, %v", got, err)
	}
	if err := client.Sleep(ctx, "lid", "suspend"); link.ErrorName(err) != failed || err.Error() != `lid cannot suspend\xff` {
		t.Errorf("Sleep: %v", err)
	}
	if allowed, reason, err := client.AskSleep(ctx); allowed || reason != `busy\x00` {
		t.Errorf("AskSleep: %v, %q, %v", allowed, reason, err)
	}
}

func TestJSONLeavesItsInputAlone(t *testing.T) {
	record := &report.Record{Fields: event.Fields{"k": "\xff"}, Outcomes: []report.Outcome{{Rule: "\xff"}}}
	text, err := encodeJSON(report.Activity{Event: record})
	if strings.Count(text, `\\xff`) != 2 || record.Fields["k"] != "\xff" || record.Outcomes[0].Rule != "\xff" {
		t.Errorf("got %s, %v, and the record became %+v", text, err, record)
	}
}

func TestBadCalls(t *testing.T) {
	client := serve(t, shippedPolicy(t)).client()
	daemon := object(client)
	for i, tc := range []struct {
		call *godbus.Call
		want string
	}{
		{daemon.Call(busName+".Nothing", 0), unknownMethod},
		{daemon.Call(peer+".Reload", 0), unknownMethod},
		{daemon.Call(busName+".Watch", 0, "yes"), invalidArgs},
		{daemon.Call(busName+".Inject", 0, strings.Repeat("x", maxBody), map[string]string{}), limitsExceeded},
		{daemon.Call(link.Properties+".GetAll", 0, strings.Repeat("x", maxPublicBody)), limitsExceeded},
		{daemon.Call(link.Properties+".Get", 0, busName, "Colour"), unknownProperty},
		{daemon.Call(link.Properties+".Get", 0, "a.b", "OnAC"), unknownInterface},
		{client.conn.Object(busName, "/").Call(busName+".Status", 0), unknownObject},
		{daemon.Call("Status", 0), ""},
		{daemon.Call(peer+".Ping", 0), ""},
	} {
		if got := link.ErrorName(tc.call.Err); got != tc.want {
			t.Errorf("call %d: got %q (%v), want %q", i, got, tc.call.Err, tc.want)
		}
	}
}

func TestOrdinaryUser(t *testing.T) {
	for name, policy := range map[string]string{"refused by the bus": shippedPolicy(t), "refused by the daemon": bustest.Open} {
		t.Run(name, func(t *testing.T) {
			client, ctx := serve(t, policy).clientAs(peertest.Nobody), t.Context()
			if got, err := client.Rules(ctx); err != nil || got[0].Name != "false" {
				t.Errorf("Rules: %v, %v", got, err)
			}
			_, reload := client.Reload(ctx)
			_, inject := client.Inject(ctx, "lid.close", nil)
			_, deliver := client.Deliver(ctx, "a", "b")
			_, _, ask := client.AskSleep(ctx)
			for i, err := range []error{reload, inject, deliver, ask, client.Sleep(ctx, "a", "b")} {
				if !errors.Is(err, ErrDenied) {
					t.Errorf("call %d: got %v", i, err)
				}
			}
		})
	}
}

func TestPolicyStopsSignalsToTheDaemon(t *testing.T) {
	client := serve(t, shippedPolicy(t)).client()
	replies := make(chan *godbus.Message, 8)
	client.conn.Eavesdrop(replies)
	(&connection{bus: client.conn}).signal(busName, busName, "Event")
	for {
		if msg := peertest.Receive(t, replies); msg.Headers[godbus.FieldErrorName].Value() == link.AccessDenied {
			return
		}
	}
}

func TestRootDoesNotWaitBehindAUser(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	daemon := object(f.clientAs(peertest.Nobody))
	const surplus = 10
	done := make(chan *godbus.Call, 1+maxWaiting+surplus)
	daemon.Go(busName+".History", 0, done)
	peertest.Receive(t, f.echo.stalled)
	for range maxWaiting + surplus {
		daemon.Go(busName+".Status", 0, done)
	}
	for range surplus {
		if err := peertest.Receive(t, done).Err; link.ErrorName(err) != limitsExceeded {
			t.Fatalf("got %v", err)
		}
	}
	_, err := f.client().History(t.Context())
	must(t, err)
	close(f.echo.release)
	for range 1 + maxWaiting {
		must(t, peertest.Receive(t, done).Err)
	}
}

func TestDial(t *testing.T) {
	bus := bustest.New(t, bustest.Open)
	if _, err := Dial(Auto); !errors.Is(err, ErrNoBus) {
		t.Errorf("without a bus: %v", err)
	}
	f := newFixture(t, bus.Start())
	if _, err := Dial(Auto); !errors.Is(err, ErrAway) {
		t.Errorf("without a daemon: %v", err)
	}
	must(t, f.run())
	address := os.Getenv("DBUS_SYSTEM_BUS_ADDRESS")
	bustest.New(t, bustest.Open).Start()
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", address)
	client := f.client()
	f.stop()
	peertest.Eventually(t, "the daemon to be away", func() bool {
		_, err := client.Status(t.Context())
		return errors.Is(err, ErrAway)
	})
}

func TestWatch(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	client, news, result := f.client(), make(chan report.Activity, 4), make(chan error)
	watch := func(ctx context.Context, devices bool) {
		go func() { result <- client.Watch(ctx, devices, func(a report.Activity) { news <- a }) }()
		peertest.Eventually(t, "the watcher", func() bool { return f.Watched() && f.echo.devices.Load() == devices })
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	watch(ctx, true)

	var names []string
	other := f.bus.Connect()
	must(t, other.Ask(ctx, "ListNames").Store(&names))
	for _, name := range names {
		if strings.HasPrefix(name, ":") {
			(&connection{bus: other}).signal(name, busName, "Activity", `{"sequence":666}`)
		}
	}
	must(t, other.Ask(ctx, "GetId").Err)
	f.Announce(report.Activity{Sequence: 1}, report.Activity{Sequence: 2})
	if got := peertest.Receive(t, news).Sequence; got != 2 {
		t.Errorf("got %d, want the daemon's full form", got)
	}
	cancel()
	must(t, peertest.Receive(t, result))
	peertest.Eventually(t, "the watcher to go", func() bool { return !f.Watched() && !f.echo.devices.Load() })

	watch(t.Context(), false)
	f.stop()
	if err := peertest.Receive(t, result); !errors.Is(err, ErrAway) {
		t.Errorf("got %v", err)
	}
}

func TestUsersWatchInPublicAndWithinBounds(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	watch := func(c *Client) error { return c.call(t.Context(), "Watch", false).Err }
	var last *Client
	for range maxWatchersPerUser {
		last = f.clientAs(peertest.Nobody)
		must(t, watch(last))
	}
	extra := f.clientAs(peertest.Nobody)
	if err := watch(extra); link.ErrorName(err) != limitsExceeded {
		t.Errorf("got %v", err)
	}
	must(t, watch(f.clientAs(peertest.Daemon)))
	signals := make(chan *godbus.Signal, 1)
	last.conn.Signal(signals)
	f.Announce(report.Activity{Sequence: 1}, report.Activity{Sequence: 2})
	if got := next(t, signals).Body[0]; got != `{"sequence":1}` {
		t.Errorf("got %v, want the public form", got)
	}
	last.Close()
	peertest.Eventually(t, "the free place", func() bool { return watch(extra) == nil })
}

func TestUsersCallsArePaced(t *testing.T) {
	client := serve(t, shippedPolicy(t)).clientAs(peertest.Nobody)
	began := time.Now()
	for range maxCalls + 1 {
		_, err := client.Status(t.Context())
		must(t, err)
	}
	if took := time.Since(began); took < (maxCalls*time.Second)/100 {
		t.Errorf("the calls took only %v, which is over 100 a second", took)
	}
}

func TestACostlyCallDelaysOnlyItsUser(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	daemon := object(f.clientAs(peertest.Nobody))
	costly := daemon.Go(busName+".History", 0, nil)
	peertest.Receive(t, f.echo.stalled)
	stalled := time.Now()
	peertest.Eventually(t, "the call to be costly", func() bool { return time.Since(stalled) > maxAnswerTime })
	close(f.echo.release)
	must(t, peertest.Receive(t, costly.Done).Err)

	delayed := daemon.Go(busName+".Status", 0, nil)
	for _, uid := range []int{0, peertest.Daemon} {
		_, err := f.clientAs(uid).Status(t.Context())
		must(t, err)
	}
	if len(delayed.Done) > 0 {
		t.Error("the user's next call was answered before those of others")
	}
	must(t, peertest.Receive(t, delayed.Done).Err)
	if took := time.Since(stalled); took < period {
		t.Errorf("the user's next call was answered after %v", took)
	}
}

func TestAPeriodExcludesItsAnswersAndCarriesNothingOver(t *testing.T) {
	var u user
	began := time.Now()
	u.count(began, time.Minute)
	if got := u.periodEnd.Sub(began); got != time.Minute+period {
		t.Errorf("the period lasts %v", got)
	}
	if u.count(u.periodEnd, time.Millisecond); u.answered != 1 || u.answerTime != time.Millisecond {
		t.Errorf("the next period has %d answers in %v", u.answered, u.answerTime)
	}
}

func TestManyCallsFromANewConnection(t *testing.T) {
	daemon := object(serve(t, shippedPolicy(t)).client())
	done := make(chan *godbus.Call, 100)
	for range cap(done) {
		daemon.Go(busName+".Inject", 0, done, "lid.close", map[string]string{})
	}
	for range cap(done) {
		must(t, peertest.Receive(t, done).Err)
	}
}
