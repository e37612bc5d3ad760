package ctl

import (
	"context"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
)

func (a *app) zzzProgram() *cobra.Command {
	return &cobra.Command{
		Use:   "zzz",
		Short: "Approve the pending sleep request, or else suspend the machine",
		Args:  noArguments,
		RunE:  func(cmd *cobra.Command, _ []string) error { return a.sleep(cmd.Context(), event.KindSuspend) },
	}
}

func (a *app) apmProgram() *cobra.Command {
	var suspend, standby, ac, level bool
	cmd := &cobra.Command{
		Use:   "apm",
		Short: "Put the machine to sleep, or tell its power state",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case cmd.Flags().NFlag() > 1 && (suspend || standby):
				return usagef("-z and -Z take no other flag")
			case suspend:
				return a.sleep(cmd.Context(), event.KindSuspend)
			case standby:
				return a.sleep(cmd.Context(), event.KindStandby)
			}
			status, err := ask(cmd.Context(), &a.daemon, callTimeout, (*dbus.Client).Status)
			if err == nil {
				a.out.apmState(status.State, ac, level)
			}
			return err
		},
	}
	cmd.Flags().BoolVarP(&suspend, "suspend", "z", false, "approve the pending sleep request, or else suspend")
	cmd.Flags().BoolVarP(&standby, "standby", "Z", false, "the same, as a standby")
	cmd.Flags().BoolVarP(&ac, "ac", "a", false, "print 1 on AC and 0 on battery")
	cmd.Flags().BoolVarP(&level, "level", "l", false, "print the battery's percentage, or 255 if it is unknown")
	return cmd
}

// apmState answers in the form that scripts for FreeBSD's apm expect.
func (p *printer) apmState(state machine.State, ac, level bool) {
	acCode, acWord := "0", "off-line"
	if state.OnAC {
		acCode, acWord = "1", "on-line"
	}
	levelCode, levelWord := "255", "unknown"
	if state.BatteryPercent != machine.Unknown {
		levelCode = strconv.Itoa(state.BatteryPercent)
		levelWord = levelCode + "%"
	}
	if ac {
		p.line(plain(acCode))
	}
	if level {
		p.line(plain(levelCode))
	}
	if !ac && !level {
		p.line(plain("AC Line status: " + acWord))
		p.line(plain("Remaining battery life: " + levelWord))
	}
}

// sleep passes on the token of the task that runs this program, so that the
// daemon can tell an approval from a new request.
func (a *app) sleep(ctx context.Context, kind string) error {
	_, err := ask(ctx, &a.daemon, longCallTimeout, func(c *dbus.Client, ctx context.Context) (struct{}, error) {
		return struct{}{}, c.Sleep(ctx, os.Getenv(task.TokenVariable), kind)
	})
	return err
}
