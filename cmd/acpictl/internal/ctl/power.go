package ctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/service/sleep"
)

func (a *app) powerCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "power [--force] WAY...",
		Short: "Sleep or shut down, by the first way that really works",
		Long: "Try each WAY in turn until one really happens, and return after the wake-up.\nThe ways are " +
			spelling.Join(power.Ways(), ", ") + ".",
		Example: `  acpictl power suspend
  acpictl power --force hibernate poweroff`,
		Args:              knownWays,
		ValidArgsFunction: completeFrom(power.Ways()),
		RunE: func(cmd *cobra.Command, ways []string) error {
			if force && os.Geteuid() != 0 {
				return fmt.Errorf("%w. Try it with sudo", sleep.ErrForceNeedsRoot)
			}
			return a.power(cmd.Context(), ways, force)
		},
	}
	cmd.Flags().BoolVar(&force, "force", false, "get past block inhibitors and vetoes (as root)")
	return cmd
}

func knownWays(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("which way? Name one or more of " + spelling.Join(power.Ways(), ", "))
	}
	for _, word := range args {
		if !slices.Contains(power.Ways(), power.Way(word)) {
			return fmt.Errorf("there is no way %q; %s", word, spelling.SuggestOrList(word, power.Ways()))
		}
	}
	return nil
}

func (a *app) power(ctx context.Context, ways []string, force bool) error {
	// A shutdown sends both signals, and is still a success.
	endings := []os.Signal{syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		endings = append(endings, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, endings...)
	defer stop()
	caller := &powerCaller{ctx: ctx, stderr: a.err}
	run := sleep.PowerRun{Caller: caller, Force: force, Since: caller.Gauges()}
	for _, way := range ways {
		run.Ways = append(run.Ways, power.Way(way))
	}
	system, err := power.Connect(ctx)
	switch {
	case err == nil:
		defer system.Close()
		run.Logind, caller.system = &busLogind{ctx: ctx, client: system}, system
		caller.dial(a.daemon)
		defer caller.hangUp()
	// Whoever names another bus does not mean this machine's systemd.
	case force && errors.Is(err, power.ErrNoBus) && os.Getenv("DBUS_SYSTEM_BUS_ADDRESS") == "":
		run.Logind = &absentLogind{ctx: ctx}
	default:
		return err
	}

	// Each wait here blocks, so the run is over when Start returns.
	var succeeded bool
	run.Done = func(happened bool) { succeeded = happened }
	run.Start()
	if !succeeded {
		return exitFailure
	}
	return nil
}
