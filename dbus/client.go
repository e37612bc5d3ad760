package dbus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

const dialTimeout = 5 * time.Second

// Errors that a client's caller can act on.
var (
	ErrNoBus  = errors.New("cannot reach the bus")
	ErrAway   = errors.New("the daemon is not on the bus")
	ErrDenied = errors.New("permission denied")

	errBusLost = fmt.Errorf("%w: %w", ErrAway, link.ErrLost)
)

// A Client calls the daemon. It never starts one that is stopped.
type Client struct {
	address link.Address
	conn    *link.Conn
}

// Dial connects to the bus that has the daemon. Auto tries the system bus and
// then the session bus, where it passes over a user's own daemon.
func Dial(bus Bus) (*Client, error) {
	switch bus {
	case None:
		return nil, fmt.Errorf("%w: --bus=none turns it off", ErrNoBus)
	case Auto:
		client, systemErr := Dial(System)
		if systemErr == nil {
			return client, nil
		}
		client, sessionErr := Dial(Session)
		if errors.Is(sessionErr, ErrNoBus) {
			return nil, systemErr
		}
		if sessionErr == nil && client.isOfUser() {
			client.Close()
			return nil, systemErr
		}
		return client, sessionErr
	default:
		ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
		defer cancel()
		return dialClient(ctx, bus.address())
	}
}

func dialClient(ctx context.Context, address link.Address) (*Client, error) {
	conn, err := link.Dial(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoBus, err)
	}
	var present bool
	if err = conn.Ask(ctx, "NameHasOwner", busName).Store(&present); present {
		return &Client{address, conn}, nil
	}
	conn.Close()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoBus, err)
	}
	return nil, ErrAway
}

func (c *Client) isOfUser() (marked bool) {
	ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
	defer cancel()
	_ = c.conn.Ask(ctx, "NameHasOwner", userName).Store(&marked)
	return marked
}

// Close leaves the bus.
func (c *Client) Close() error {
	c.conn.Close()
	return nil
}

func (c *Client) call(ctx context.Context, member string, args ...any) *godbus.Call {
	result := c.conn.Object(busName, objectPath).CallWithContext(ctx, busName+"."+member, godbus.FlagNoAutoStart, args...)
	switch link.ErrorName(result.Err) {
	case link.AccessDenied:
		result.Err = fmt.Errorf("%w: the bus or the daemon does not let this user call %s", ErrDenied, member)
	case link.NameHasNoOwner, link.Driver + ".Error.ServiceUnknown", link.Driver + ".Error.NoReply":
		result.Err = ErrAway
	case "":
		if result.Err != nil && !c.conn.Connected() {
			result.Err = errBusLost
		}
	}
	return result
}

func callJSON[T any](ctx context.Context, c *Client, member string) (value T, err error) {
	var text string
	if err := c.call(ctx, member).Store(&text); err != nil {
		return value, err
	}
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		return value, fmt.Errorf("cannot read the answer to %s: %w", member, err)
	}
	return value, nil
}

// checkText refuses what a bus would disconnect us for.
func checkText(texts ...string) error {
	for _, text := range texts {
		if event.BusSafe(text) != text {
			return fmt.Errorf("the bus cannot carry %q; use valid UTF-8 without NUL", text)
		}
	}
	return nil
}

// Status returns the daemon's sources, state and counters.
func (c *Client) Status(ctx context.Context) (report.Status, error) {
	return callJSON[report.Status](ctx, c, "Status")
}

// Rules returns the loaded rules.
func (c *Client) Rules(ctx context.Context) ([]report.Rule, error) {
	return callJSON[[]report.Rule](ctx, c, "Rules")
}

// History returns the latest events with their outcomes.
func (c *Client) History(ctx context.Context) ([]report.Record, error) {
	return callJSON[[]report.Record](ctx, c, "History")
}

// Reload has the daemon load its rules again.
func (c *Client) Reload(ctx context.Context) (report.Reload, error) {
	return callJSON[report.Reload](ctx, c, "Reload")
}

// Inject sends an acpid line or an event name, and returns the event's sequence number.
func (c *Client) Inject(ctx context.Context, text string, fields event.Fields) (sequence uint64, err error) {
	texts := []string{text}
	for key, value := range fields {
		texts = append(texts, key, value)
	}
	if err := checkText(texts...); err != nil {
		return 0, err
	}
	err = c.call(ctx, "Inject", text, map[string]string(fields)).Store(&sequence)
	return sequence, err
}

// Deliver sends text to the running actions at an address, and returns how many took it.
func (c *Client) Deliver(ctx context.Context, address, text string) (int, error) {
	if err := checkText(address, text); err != nil {
		return 0, err
	}
	var count uint32
	err := c.call(ctx, "Deliver", address, text).Store(&count)
	return int(count), err
}

// Sleep asks for a sleep of the given kind on behalf of a task.
func (c *Client) Sleep(ctx context.Context, task, kind string) error {
	if err := checkText(task, kind); err != nil {
		return err
	}
	return c.call(ctx, "Sleep", task, kind).Err
}

// AskSleep runs the rules that may veto a sleep.
func (c *Client) AskSleep(ctx context.Context) (allowed bool, reason string, err error) {
	err = c.call(ctx, "AskSleep").Store(&allowed, &reason)
	return allowed, reason, err
}

// Watch calls each for every Activity signal, in order. It returns nil when ctx ends, and
// ErrAway when the daemon leaves.
func (c *Client) Watch(ctx context.Context, devices bool, each func(report.Activity)) error {
	// Only leaving the bus ends a watch, so it gets a connection of its own.
	watcher, err := dialClient(ctx, c.address)
	if err == nil {
		defer watcher.Close()
		err = watcher.watch(ctx, devices, each)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (c *Client) watch(ctx context.Context, devices bool, each func(report.Activity)) error {
	signals := make(chan *godbus.Signal, 1)
	c.conn.Signal(signals)
	defer context.AfterFunc(ctx, c.conn.Close)()
	daemon, err := c.conn.Follow(ctx, busName)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrAway, err)
	}
	if err := c.call(ctx, "Watch", devices).Err; err != nil {
		return err
	}
	for signal := range signals {
		if name, owner, ok := link.OwnerChange(signal); ok && name == busName && owner != daemon {
			return ErrAway
		}
		var text string
		if signal.Sender != daemon || signal.Name != busName+".Activity" || godbus.Store(signal.Body, &text) != nil {
			continue
		}
		var activity report.Activity
		if err := json.Unmarshal([]byte(text), &activity); err != nil {
			return fmt.Errorf("cannot read the daemon's news: %w", err)
		}
		each(activity)
	}
	return errBusLost
}
