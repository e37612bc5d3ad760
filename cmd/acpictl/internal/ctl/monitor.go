package ctl

import (
	"context"
	"errors"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/report"
)

func (a *app) monitorCommand() *cobra.Command {
	var devices bool
	cmd := &cobra.Command{
		Use:   "monitor",
		Short: "Watch events, the rules they match and how the actions end",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGINT, syscall.SIGTERM)
			defer stop()
			show := a.activityPrinter()
			err := a.monitor(ctx, devices, func(activity report.Activity) {
				if show(activity); a.out.failure != nil {
					stop()
				}
			})
			if ctx.Err() != nil {
				return nil
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&devices, "devices", false, "also watch devices, the network and mounts")
	return a.withJSON(cmd)
}

// monitor fails if the daemon is not running at the start. Later it waits for it to return.
func (a *app) monitor(ctx context.Context, devices bool, each func(report.Activity)) error {
	if _, err := ask(ctx, &a.daemon, callTimeout, (*dbus.Client).Status); err != nil {
		return err
	}
	a.err.line(faint("Watching. Press Ctrl-C to stop."))

	var following sync.WaitGroup
	defer following.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The goroutine gets its own printer, since one is not safe to share.
	eventC, stderr := make(chan struct{}, 1), *a.err
	following.Go(func() { a.followChanges(ctx, &stderr, eventC) })
	showAndSignal := func(activity report.Activity) {
		each(activity)
		select {
		case eventC <- struct{}{}:
		default:
		}
	}
	for {
		if err := a.watch(ctx, devices, showAndSignal); !isDaemonGone(err) {
			return err
		}
		a.err.line(yellow("The daemon has gone. Waiting for it to come back."))
		if err := a.awaitDaemon(ctx); err != nil {
			return err
		}
		a.err.line(green("The daemon is back."))
	}
}

func (a *app) watch(ctx context.Context, devices bool, each func(report.Activity)) error {
	client, err := a.daemon.dial()
	if err != nil {
		return err
	}
	defer client.Close()
	return client.Watch(ctx, devices, each)
}

func (a *app) awaitDaemon(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(redialPause):
		}
		// A daemon that is still on its way out may give any error.
		if _, err := ask(ctx, &a.daemon, callTimeout, (*dbus.Client).Status); err == nil {
			return nil
		}
	}
}

func isDaemonGone(err error) bool {
	return errors.Is(err, dbus.ErrAway) || errors.Is(err, dbus.ErrNoBus)
}

func (a *app) activityPrinter() func(report.Activity) {
	if a.json {
		return func(activity report.Activity) {
			if activity.Event != nil {
				activity.Event.Outcomes = neverNull(activity.Event.Outcomes)
			}
			a.out.jsonLine(activity)
		}
	}
	t := newEventTable()
	// Later rows are not known yet, so leave room for the usual ones.
	t.widths = []int{len(time.TimeOnly), 3, 18}
	return func(activity report.Activity) {
		if activity.Event != nil {
			t.addRecord(t.clock(activity.Event.Time), activity.Event)
		}
		if activity.Outcome != nil {
			t.addOutcome(t.clock(time.Now()), number(activity.Sequence), activity.Outcome)
		}
		t.flush(a.out)
	}
}
