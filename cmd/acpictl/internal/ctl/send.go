package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/rules/config"
)

const pwrEventsVariable = "ACPID_PWR_EVENTS"

func (a *app) sendCommand() *cobra.Command {
	var high bool
	var to, events string
	cmd := &cobra.Command{
		Use:   "send CLASS/TYPE",
		Short: "Send a pwraction event to the daemon or to a running task",
		Example: `  acpictl send --high my/idle
  acpictl send --to snooze set/ready`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("send takes one CLASS/TYPE, such as set/idle")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if events == "" && os.Getenv(pwrEventsVariable) == "" {
				a.askService(cmd)
			}
			text, err := pwrMessage(a.rules, events, args[0])
			switch {
			case err != nil:
				return usageError{err}
			case !cmd.Flags().Changed("to"):
				return a.injectAndReport(cmd, pwrSpec(text, high))
			case to == "":
				return usagef("--to needs a task's label or PID")
			}
			tasks, err := a.deliver(cmd.Context(), to, text)
			if err == nil {
				a.out.line(plain("Sent " + text + " to " + count(tasks, "task") + "."))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&high, "high", false, "send with high priority")
	cmd.Flags().StringVar(&to, "to", "", "send to the running `TASK` with this label or PID")
	cmd.Flags().StringVar(&events, "pwr-events", "", "read pwrevents names from `FILE`")
	completeFiles(cmd, "pwr-events")
	return cmd
}

// pwrMessage returns a CLASS/TYPE as pwraction spells it. The names come from
// eventsFile or, if that is empty, from the file that the daemon told its tasks
// of, or else from cfg's. Those two need not exist.
func pwrMessage(cfg config.Config, eventsFile, text string) (string, error) {
	cfg.PwrEvents.Name = cmp.Or(eventsFile, os.Getenv(pwrEventsVariable), cfg.PwrEvents.Name)
	cfg.PwrEvents.Optional = eventsFile == ""
	return cfg.CheckMessage(event.MessagePwr, text)
}

func pwrSpec(text string, high bool) eventSpec {
	spec := message(event.MessagePwr, text)
	if high {
		spec.fields[event.FieldPriority] = event.PriorityHigh
	}
	return spec
}

func (a *app) deliver(ctx context.Context, address, text string) (tasks int, err error) {
	tasks, err = ask(ctx, &a.daemon, callTimeout, func(c *dbus.Client, ctx context.Context) (int, error) {
		return c.Deliver(ctx, address, text)
	})
	if err == nil && tasks == 0 {
		err = fmt.Errorf("nobody got %s: no running task that takes messages has the label or PID %q", text, address)
	}
	return tasks, err
}
