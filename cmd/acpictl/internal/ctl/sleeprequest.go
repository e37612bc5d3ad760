package ctl

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
)

const (
	// aliveTimeout keeps a hung daemon from delaying every sleep for long.
	aliveTimeout = 3 * time.Second
	// verdictTimeout outlasts the 30 s that the daemon gives its rules.
	verdictTimeout = 32 * time.Second
)

// sleepRequestCommand is run by a unit before every sleep. It fails open:
// nothing but a rule's veto keeps the machine awake.
func (a *app) sleepRequestCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "sleep-request",
		Short:  "Ask the rules whether the machine may sleep",
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// The verdict goes to standard error, where a failed write changes no status.
			switch v, err := a.askSleep(cmd.Context()); {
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
		},
	}
}

type sleepVerdict struct {
	allowed bool
	reason  string
}

func (a *app) askSleep(ctx context.Context) (sleepVerdict, error) {
	if takeForceMark() {
		return sleepVerdict{true, "acpictl power forces it"}, nil
	}
	if _, err := ask(ctx, &a.daemon, aliveTimeout, (*dbus.Client).Status); err != nil {
		return sleepVerdict{}, err
	}
	return ask(ctx, &a.daemon, verdictTimeout, func(c *dbus.Client, ctx context.Context) (sleepVerdict, error) {
		allowed, reason, err := c.AskSleep(ctx)
		return sleepVerdict{allowed, reason}, err
	})
}
