package ctl

import (
	"cmp"
	"context"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/report"
)

func (a *app) historyCommand() *cobra.Command {
	var last int
	cmd := &cobra.Command{
		Use:   "history",
		Short: "Show recent events and what became of them",
		Long: `Show the last 1,000 events, oldest first, with the rules that each matched and
how their actions ended. Root is also shown the last lines that a failed action
printed. For all output: journalctl -t acpid-action`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if last < 0 {
				return usagef("-n needs a number that is not negative")
			}
			records, err := a.history(cmd.Context())
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("last") {
				records = records[max(len(records)-last, 0):]
			}
			if os.Geteuid() == 0 || a.daemon.user {
				addOutput(cmd.Context(), records)
			}
			switch {
			case a.json:
				a.out.json(records)
			case len(records) == 0:
				a.out.line(plain("No events to show."))
			default:
				a.out.records(records, time.Now())
			}
			a.warnOfChanges(cmd.Context())
			return nil
		},
	}
	cmd.Flags().IntVarP(&last, "last", "n", 0, "show only the last `N` events")
	return a.withJSON(cmd)
}

// history returns the daemon's records, oldest first.
func (a *app) history(ctx context.Context) ([]report.Record, error) {
	records, err := ask(ctx, &a.daemon, callTimeout, (*dbus.Client).History)
	slices.SortStableFunc(records, func(x, y report.Record) int { return cmp.Compare(x.Sequence, y.Sequence) })
	for i := range records {
		records[i].Outcomes = neverNull(records[i].Outcomes)
	}
	return neverNull(records), err
}

func (p *printer) records(records []report.Record, now time.Time) {
	t := newEventTable()
	if records[0].Time.Local().Format(time.DateOnly) != now.Format(time.DateOnly) {
		t.timeLayout = time.Stamp
	}
	for i := range records {
		t.addRecord(t.clock(records[i].Time), &records[i])
	}
	t.flush(p)
}
