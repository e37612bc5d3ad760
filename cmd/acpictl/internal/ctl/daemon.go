package ctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"acpid-ng/dbus"
	"acpid-ng/internal/task"
)

const (
	callTimeout = 10 * time.Second
	// longCallTimeout is for what may wait on logind or on 100,000 rules.
	longCallTimeout = 60 * time.Second

	// restartTimeout is how long an action waits for its daemon to be back.
	restartTimeout = 8 * time.Second
	// redialPause is how often a daemon that has left is looked for.
	redialPause = 200 * time.Millisecond

	busVariable = "ACPID_BUS"
)

var errNoAnswer = errors.New("the daemon does not answer")

// A daemon says where the live commands find acpid.
type daemon struct {
	bus dbus.Bus
	// flag is nil in the helper programs, which have no --bus.
	flag *pflag.Flag
	// user picks this user's own daemon and rules.
	user bool
	// noRetry keeps even an action from waiting for a daemon that is away.
	noRetry bool
}

func (d *daemon) addFlag(root *cobra.Command) {
	d.flag = root.PersistentFlags().VarPF(&d.bus, "bus", "", "find the daemon on `BUS`: auto, system or session")
	d.flag.DefValue = "$" + busVariable + ", or auto"
	root.PersistentFlags().BoolVar(&d.user, "user", false, "be about your own rules and daemon, not the system's")
	completeChoices(root, "bus", []string{dbus.Auto.String(), dbus.System.String(), dbus.Session.String()})
}

// chosenBus is the only reader of $ACPID_BUS, so that a bad value does not break
// the commands that need no daemon.
func (d *daemon) chosenBus() (dbus.Bus, error) {
	bus := d.bus
	if d.user && !d.flag.Changed {
		return dbus.Session, nil
	}
	if name := os.Getenv(busVariable); name != "" && (d.flag == nil || !d.flag.Changed) {
		if err := bus.Set(name); err != nil {
			return bus, fmt.Errorf("bad $%s %q; %w", busVariable, name, err)
		}
	}
	return bus, nil
}

func (d *daemon) dial() (*dbus.Client, error) {
	bus, err := d.chosenBus()
	if err != nil {
		return nil, err
	}
	// An action may call zzz while the daemon restarts, so actions retry.
	for deadline := time.Now().Add(restartTimeout); ; time.Sleep(redialPause) {
		client, err := dbus.Dial(bus)
		if !errors.Is(err, dbus.ErrAway) || d.noRetry || os.Getenv(task.TokenVariable) == "" || time.Now().After(deadline) {
			return client, err
		}
	}
}

// ask connects and makes one call, both within the timeout.
func ask[T any](ctx context.Context, d *daemon, timeout time.Duration, call func(*dbus.Client, context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	type answer struct {
		value T
		err   error
	}
	// Dialling heeds no context, so it may have to be left behind.
	answered := make(chan answer, 1)
	go func() {
		var a answer
		var client *dbus.Client
		if client, a.err = d.dial(); a.err == nil {
			a.value, a.err = call(client, ctx)
			client.Close()
		}
		answered <- a
	}()
	var a answer
	select {
	case a = <-answered:
	case <-ctx.Done():
		a.err = ctx.Err()
	}
	if errors.Is(a.err, context.DeadlineExceeded) {
		a.err = fmt.Errorf("%w within %s", errNoAnswer, timeout)
	}
	return a.value, a.err
}

// advice says what to do about an error of the bus, and is empty for any other.
func (d *daemon) advice(err error) string {
	switch {
	case errors.Is(err, dbus.ErrAway):
		return "Is it running? See '" + d.command("systemctl", "status acpid") + "'."
	case errors.Is(err, dbus.ErrNoBus) && d.user:
		return "--user needs your session's bus. Run it without sudo or su, and have dbus-user-session installed."
	case errors.Is(err, dbus.ErrNoBus):
		return "Is D-Bus running? Only check, explain, test and events work without it."
	case errors.Is(err, dbus.ErrDenied):
		return "This needs root or the daemon's own user. Try it with sudo."
	case errors.Is(err, errNoAnswer):
		return "It may yet do what was asked. See '" + d.command("journalctl", "-u acpid") + "' for what holds it up."
	default:
		return ""
	}
}
