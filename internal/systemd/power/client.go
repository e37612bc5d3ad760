package power

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	godbus "github.com/godbus/dbus/v5"
)

const (
	driver       = "org.freedesktop.DBus"
	systemd      = "org.freedesktop.systemd1"
	systemdPath  = "/org/freedesktop/systemd1"
	systemdIface = systemd + ".Manager"

	callTimeout = 10 * time.Second
	// requestTimeout outlasts the 25 s that logind waits for polkit.
	requestTimeout = 30 * time.Second
)

// ErrNoBus means that the system bus is not running, as in rescue mode.
var ErrNoBus = errors.New("cannot reach the system bus")

// A Client is a connection to logind and systemd, for one goroutine.
type Client struct {
	conn    *godbus.Conn
	signals chan *godbus.Signal
	// idleAt is the message that last showed nothing under way. Older signals are stale.
	idleAt godbus.Sequence
	// logindFault is set once Activity has found logind away or hung. It is then left alone.
	logindFault error
}

// Connect joins the system bus, and listens to systemd's jobs from then on.
func Connect(ctx context.Context) (*Client, error) {
	// The library keeps this context for the life of the connection.
	life, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer time.AfterFunc(callTimeout, hangUp).Stop()
	conn, err := godbus.ConnectSystemBus(godbus.WithContext(life), godbus.WithSignalHandler(godbus.NewSequentialSignalHandler()))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoBus, err)
	}
	c := &Client{conn: conn, signals: make(chan *godbus.Signal, 1)}
	conn.Signal(c.signals)
	err = conn.AddMatchSignal(godbus.WithMatchSender(systemd), godbus.WithMatchInterface(systemdIface), godbus.WithMatchMember("JobRemoved"))
	if err == nil {
		// systemd sends no signals unless somebody has subscribed, and logind may be away.
		err = c.askSystemd(ctx, "Subscribe").Err
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("cannot follow systemd's jobs: %w", err)
	}
	return c, nil
}

// Close leaves the bus.
func (c *Client) Close() { _ = c.conn.Close() }

func (c *Client) call(ctx context.Context, service, path, method string, args ...any) *godbus.Call {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	call := c.conn.Object(service, godbus.ObjectPath(path)).CallWithContext(ctx, method, 0, args...)
	if errors.Is(call.Err, context.DeadlineExceeded) {
		call.Err = fmt.Errorf("no answer within %s", callTimeout)
	}
	return call
}

func (c *Client) callSystemd(ctx context.Context, method string, args ...any) *godbus.Call {
	return c.call(ctx, systemd, systemdPath, systemdIface+"."+method, args...)
}

// askSystemd is callSystemd for a call that is safe to repeat. It outlasts a daemon-reexec,
// which must not make a way count as failed.
func (c *Client) askSystemd(ctx context.Context, method string) *godbus.Call {
	away := []string{driver + ".Error.NoReply", driver + ".Error.ServiceUnknown", driver + ".Error.NameHasNoOwner"}
	for deadline := time.Now().Add(callTimeout); ; time.Sleep(lookInterval) {
		call := c.callSystemd(ctx, method)
		if !slices.Contains(away, errorName(call.Err)) || time.Now().After(deadline) {
			return call
		}
	}
}

func (c *Client) logindProperty(ctx context.Context, name string, into any) error {
	if c.logindFault != nil {
		return nil
	}
	return c.call(ctx, logind, logindPath, driver+".Properties.Get", logindIface, name).Store(into)
}

// Request is the function Request, with a time limit and a check of the target,
// for which logind would only say "Permission denied".
func (c *Client) Request(ctx context.Context, way Way, policy Policy) error {
	var state string
	err := c.call(ctx, systemd, way.TargetPath(), driver+".Properties.Get", systemd+".Unit", "LoadState").Store(&state)
	if err == nil && state != "loaded" {
		return fmt.Errorf("%w: %s is %s", ErrImpossible, way.target(), state)
	}
	if c.logindFault != nil {
		return c.logindFault
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if err = Request(ctx, c.conn, way, policy); errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("logind gave no answer within %s", requestTimeout)
	}
	return err
}

// StartTarget goes round logind, which then tells nobody. It returns once the job is queued.
func (c *Client) StartTarget(ctx context.Context, way Way) error {
	if err := c.callSystemd(ctx, "StartUnit", way.target(), "replace-irreversibly").Err; err != nil {
		return fmt.Errorf("cannot start %s: %w", way.target(), err)
	}
	return nil
}

// StartTargetWithoutBus is for root: systemctl then uses systemd's own socket. It returns
// when a sleep is over, or a shutdown is queued.
func StartTargetWithoutBus(ctx context.Context, way Way) error {
	args := []string{"start", "--job-mode=replace-irreversibly", way.target()}
	if !way.Sleeps() {
		args = append(args, "--no-block")
	}
	if output, err := exec.CommandContext(ctx, "systemctl", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot start %s: %s", way.target(), cmp.Or(strings.TrimSpace(string(output)), err.Error()))
	}
	return nil
}

// LockSessions tells all sessions to lock their screens. It does not wait for them.
func (c *Client) LockSessions(ctx context.Context) error {
	if c.logindFault != nil {
		return c.logindFault
	}
	return c.call(ctx, logind, logindPath, logindIface+".LockSessions").Err
}

// DelayLimit is how long logind lets programs hold up a sleep.
func (c *Client) DelayLimit(ctx context.Context) time.Duration {
	const usual, longest = 5 * time.Second, time.Hour
	microseconds := uint64(usual.Microseconds())
	_ = c.logindProperty(ctx, "InhibitDelayMaxUSec", &microseconds)
	return time.Duration(min(microseconds, uint64(longest.Microseconds()))) * time.Microsecond
}
