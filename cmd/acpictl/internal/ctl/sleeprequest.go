package ctl

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/units/systemd"
)

const (
	// aliveTimeout keeps a hung daemon from delaying every sleep for long.
	aliveTimeout = 3 * time.Second
	// verdictTimeout outlasts the 30 s that the daemon gives its rules.
	verdictTimeout = 32 * time.Second
	// returnTimeout is how long a sleep waits for a daemon that may be restarting.
	returnTimeout = 10 * time.Second
)

// sleepRequestCommand is run by a unit before every sleep. It fails open:
// nothing but a rule's veto keeps the machine awake.
func (a *app) sleepRequestCommand() *cobra.Command {
	var enforce bool
	cmd := &cobra.Command{
		Use:    "sleep-request",
		Short:  "Ask the rules whether the machine may sleep",
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if enforce {
				return a.enforceVerdict(cmd.Context())
			}
			return a.reportVerdict(a.askSleep(cmd.Context(), func() bool { return false }))
		},
	}
	cmd.Flags().BoolVar(&enforce, "enforce", false, "wait for a service that is starting, and after a veto cancel systemd's sleep")
	return cmd
}

func (a *app) enforceVerdict(ctx context.Context) error {
	system := systemd.NewSystem()
	defer system.Close()
	serviceIsUp := func() bool {
		ctx, cancel := context.WithTimeout(ctx, aliveTimeout)
		defer cancel()
		up, _ := system.IsUp(ctx, "acpid.service")
		return up
	}
	veto := a.reportVerdict(a.askSleep(ctx, serviceIsUp))
	if veto == nil {
		return nil
	}
	if err := system.CancelJob(ctx, "sleep.target"); err != nil {
		return fmt.Errorf("cannot cancel the sleep: %w", err)
	}
	return veto
}

type sleepVerdict struct {
	allowed bool
	reason  string
}

// reportVerdict returns exitVeto or nil. It writes to standard error, where a failed write changes no status.
func (a *app) reportVerdict(v sleepVerdict, err error) error {
	switch {
	case err != nil:
		a.err.line(plain("Letting the machine sleep, as no rule could be asked: " + err.Error()))
	case v.allowed && v.reason == "":
		a.err.line(plain("Letting the machine sleep: no rule objects"))
	case v.allowed:
		a.err.line(plain("Letting the machine sleep: " + v.reason))
	default:
		a.err.line(plain("Sleep is vetoed: " + v.reason))
		return exitVeto
	}
	return nil
}

// askSleep asks again if the daemon leaves before it has answered. If the daemon is
// away from the first, expected says whether to wait for it.
func (a *app) askSleep(ctx context.Context, expected func() bool) (sleepVerdict, error) {
	if takeForceMark() {
		return sleepVerdict{true, "acpictl power forces it"}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, aliveTimeout+verdictTimeout)
	defer cancel()
	var missedAt time.Time
	for {
		v, reached, err := a.askSleepOnce(ctx)
		switch {
		case !errors.Is(err, dbus.ErrAway):
			return v, err
		case reached || missedAt.IsZero() && expected():
			a.err.line(plain("Waiting for the daemon, which may be restarting"))
			missedAt = time.Now()
		case time.Since(missedAt) > returnTimeout:
			return v, err
		}
		time.Sleep(redialPause)
	}
}

// askSleepOnce also reports whether the daemon was there to be asked.
func (a *app) askSleepOnce(ctx context.Context) (v sleepVerdict, reached bool, err error) {
	if _, err := ask(ctx, &a.daemon, aliveTimeout, (*dbus.Client).Status); err != nil {
		return v, false, err
	}
	v, err = ask(ctx, &a.daemon, verdictTimeout, func(c *dbus.Client, ctx context.Context) (sleepVerdict, error) {
		allowed, reason, err := c.AskSleep(ctx)
		return sleepVerdict{allowed, reason}, err
	})
	return v, true, err
}
