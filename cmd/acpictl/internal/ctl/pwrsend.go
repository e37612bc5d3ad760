package ctl

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/event"
	"acpid-ng/rules/config"
)

func (a *app) pwrsendProgram() *cobra.Command {
	var high bool
	var events []string
	cmd := &cobra.Command{
		Use:   "pwrsend [flags] [ADDRESS...] CLASS/TYPE",
		Short: "Send a pwraction event to the daemon, a task or the machine",
		Long:  "Send a pwraction event. ADDRESS is " + addressForms + ".\nWithout one, it goes to the daemon.",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(events) > 1 {
				return usagef("only one -e is supported; put all names in one file")
			}
			destinations, text, err := readPwrsend(args, strings.Join(events, ""))
			if err != nil {
				return usageError{err}
			}
			var failures []string
			for _, to := range destinations {
				if err := a.pwrsend(cmd.Context(), to, text, high); err != nil {
					failures = append(failures, err.Error())
				}
			}
			if len(failures) > 0 {
				return errors.New(strings.Join(failures, "; "))
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.Bool("help", false, "help for pwrsend")
	flags.BoolVarP(&high, "high", "h", false, "send with high priority")
	flags.BoolP("all", "a", false, "has no effect: every destination gets the event")
	flags.StringP("file", "f", "", "has no effect: no special `FILE` is needed")
	flags.StringArrayVarP(&events, "events", "e", nil, "read pwrevents names from `FILE`")
	return cmd
}

const addressForms = "apm=system, pwrd=all, label=NAME or pid=NUMBER"

// A destination is the machine, a task, or else the daemon.
type destination struct {
	machine bool
	// task is a label or a PID.
	task string
}

// The events that the machine takes.
const (
	setReady  = "set/ready"
	setIdle   = "set/idle"
	setFreeze = "set/freeze"
	setOff    = "set/off"
)

// readPwrsend checks all arguments, so that a bad one sends nothing at all.
func readPwrsend(args []string, events string) (destinations []destination, text string, err error) {
	for ; len(args) > 0 && strings.Contains(args[0], "="); args = args[1:] {
		to, err := readAddress(args[0])
		if err != nil {
			return nil, "", err
		}
		if !slices.Contains(destinations, to) {
			destinations = append(destinations, to)
		}
	}
	switch {
	case len(args) == 0:
		return nil, "", errors.New("which event? End with a CLASS/TYPE, such as set/idle")
	case len(args) > 1:
		return nil, "", fmt.Errorf("unexpected %q: nothing may follow the CLASS/TYPE", args[1])
	case len(destinations) == 0:
		destinations = []destination{{}}
	}
	if text, err = pwrMessage(config.Default(), events, args[0]); err != nil {
		return nil, "", err
	}
	states := []string{setReady, setIdle, setFreeze, setOff}
	if slices.Contains(destinations, destination{machine: true}) && !slices.Contains(states, text) {
		return nil, "", fmt.Errorf("the machine cannot take %s; use %s", text, strings.Join(states, ", "))
	}
	return destinations, text, nil
}

func readAddress(address string) (destination, error) {
	kind, value, _ := strings.Cut(address, "=")
	pid, notNumber := strconv.Atoi(value)
	switch {
	case kind == "apm" && slices.Contains([]string{"system", "all", "bios"}, value):
		return destination{machine: true}, nil
	case kind == "pwrd", kind == "pid" && notNumber == nil && strconv.Itoa(pid) == os.Getenv("PWRD_PID"):
		return destination{}, nil
	case kind == "pid" && notNumber == nil && pid > 0:
		return destination{task: strconv.Itoa(pid)}, nil
	case kind == "label" && value != "":
		return destination{task: value}, nil
	default:
		return destination{}, fmt.Errorf("the address %q is not supported; use %s", address, addressForms)
	}
}

func (a *app) pwrsend(ctx context.Context, to destination, text string, high bool) (err error) {
	switch {
	case to.task != "":
		_, err = a.deliver(ctx, to.task, text)
	case !to.machine:
		_, err = a.inject(ctx, pwrSpec(text, high))
	case text == setIdle:
		err = a.sleep(ctx, event.KindStandby)
	case text == setFreeze:
		err = a.sleep(ctx, event.KindSuspend)
	case text == setOff:
		err = powerOff(ctx)
	}
	return err
}

func powerOff(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, longCallTimeout)
	defer cancel()
	manager := logind.New(slog.New(slog.DiscardHandler), nil, nil)
	defer manager.Close()
	return manager.PowerOff(ctx)
}
