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
	"acpid-ng/rules"
	"acpid-ng/rules/config"
	"acpid-ng/rules/pwraction"
)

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
			text, err := pwrMessage(pwrEventsPath(events), args[0])
			switch {
			case err != nil:
				return usageError{err}
			case !cmd.Flags().Changed("to"):
				return a.injectAndTell(cmd.Context(), pwrWording(text, high))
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
	cmd.Flags().StringVar(&events, pwrEvents.flag(), "", "read pwrevents names from `FILE`")
	offerFiles(cmd, pwrEvents.flag())
	return cmd
}

// pwrEventsPath prefers the given file, then the one that the daemon told its
// tasks of, which like the default need not exist.
func pwrEventsPath(given string) rules.Path {
	if given != "" {
		return rules.Path{Name: given}
	}
	return rules.Path{Name: cmp.Or(os.Getenv("ACPID_PWR_EVENTS"), config.Default().PwrEvents.Name), Optional: true}
}

// pwrMessage returns a CLASS/TYPE as pwraction spells it. A broken events file
// matters only if it may be the reason why the names are unknown.
func pwrMessage(events rules.Path, text string) (string, error) {
	l := rules.NewLoader(nil)
	canonical, err := pwraction.CheckMessage(l, events, text)
	if err != nil && len(l.Problems) > 0 {
		return "", fmt.Errorf("%w (%s)", err, l.Problems[0])
	}
	return canonical, err
}

func pwrWording(text string, high bool) wording {
	w := message(event.MessagePwr, text)
	if high {
		w.fields[event.FieldPriority] = event.PriorityHigh
	}
	return w
}

func (a *app) deliver(ctx context.Context, address, text string) (tasks int, err error) {
	tasks, err = ask(ctx, &a.daemon, quickCall, func(c *dbus.Client, ctx context.Context) (int, error) {
		return c.Deliver(ctx, address, text)
	})
	if err == nil && tasks == 0 {
		err = fmt.Errorf("nobody got %s: no running task that takes messages has the label or PID %q", text, address)
	}
	return tasks, err
}
