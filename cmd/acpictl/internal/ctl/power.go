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
				return errors.New("only root may use --force. Try it with sudo")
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
	run := powerRun{start: readSleepGauges(), force: force}
	try := run.try
	var err error
	switch run.system, err = power.Connect(ctx); {
	case err == nil:
		defer run.system.Close()
		run.daemon = a.daemon.dialPlanner()
		defer run.daemon.close()
	// Whoever names another bus does not mean this machine's systemd.
	case force && errors.Is(err, power.ErrNoBus) && os.Getenv("DBUS_SYSTEM_BUS_ADDRESS") == "":
		try = run.tryWithoutBus
	default:
		return err
	}
	for _, way := range ways {
		run.note = func(text string) { a.err.line(red("acpictl:"), plain(" "+way+": "+text)) }
		err := try(ctx, power.Way(way))
		if err == nil {
			return nil
		}
		if run.note(err.Error()); ctx.Err() != nil || errors.Is(err, errSleptInstead) || errors.Is(err, errOnlyApproved) {
			break
		}
	}
	return exitFailure
}
