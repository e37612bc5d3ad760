package ctl

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules/config"
)

func (a *app) injectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inject EVENT [KEY=VALUE...]",
		Short: "Send the daemon an event, as if it had happened",
		Long: `Send the daemon an event, and show the rules that it matched. EVENT is a name
or an acpid line. The actions really run; explain runs nothing.`,
		Example: `  acpictl inject battery.below 15% percent=14
  acpictl inject 'ibm/hotkey LEN0268:00 00000080 00001005'
  acpictl inject --devd '!system=CARP subsystem=1@em0 type=MASTER'
  acpictl inject --apm NORMRESUME`,
		RunE: func(cmd *cobra.Command, args []string) error {
			given, err := readEvent(cmd, args, config.Default())
			if err != nil {
				return err
			}
			return a.injectAndReport(cmd, given)
		},
	}
	addMessageFlags(cmd)
	return a.withJSON(cmd)
}

func (a *app) inject(ctx context.Context, given eventSpec) (sequence uint64, err error) {
	if _, err := given.parse(); err != nil {
		return 0, err
	}
	return ask(ctx, &a.daemon, callTimeout, func(c *dbus.Client, ctx context.Context) (uint64, error) {
		return c.Inject(ctx, given.text, given.fields)
	})
}

// injectAndReport succeeds once the daemon has the event, whatever comes after:
// a caller who took a failure for "not sent" would run the actions twice.
func (a *app) injectAndReport(cmd *cobra.Command, given eventSpec) error {
	ctx := cmd.Context()
	sequence, err := a.inject(ctx, given)
	if err != nil {
		return err
	}
	records, err := a.history(ctx)
	if err != nil {
		a.err.warnings("cannot tell which rules matched: " + err.Error())
	}
	records = recordsOf(sequence, records)
	switch {
	case a.json && len(records) == 0:
		a.out.json(report.Record{Sequence: sequence, Injected: true, Outcomes: []report.Outcome{}})
	case a.json:
		a.out.json(records[0])
	case len(records) == 0:
		a.out.line(plain(fmt.Sprintf("Injected as event %d.", sequence)))
	default:
		a.out.records(records, time.Now())
		if slices.ContainsFunc(outcomesOf(records), func(o report.Outcome) bool { return !o.Result.Final() }) {
			a.out.line()
			a.out.line(faint("To see how it ends: " + a.daemon.command("acpictl", "history -n 5")))
		}
	}
	files, warnings := a.compareFiles(ctx)
	a.err.warnings(warnings...)
	// Messages come from scripts, and have neither a state nor other events with them.
	if ev, _ := given.parse(); ev.Name.Class() != event.MessageDevd.Class() && len(records) > 0 {
		a.rules.Adopt(files.Settings, cmd.Flags())
		a.warnOfRulesLeftOut(ctx, ev, outcomesOf(records))
	}
	return nil
}

// recordsOf returns an event's record, and those of the while= rules that it has begun or ended.
func recordsOf(sequence uint64, history []report.Record) (records []report.Record) {
	for _, r := range history {
		follows := len(records) > 0 && r.Sequence == records[len(records)-1].Sequence+1
		if r.Sequence == sequence || follows && (r.Name == event.StateBegin || r.Name == event.StateEnd) {
			records = append(records, r)
		}
	}
	return records
}

func outcomesOf(records []report.Record) (outcomes []report.Outcome) {
	for _, r := range records {
		outcomes = append(outcomes, r.Outcomes...)
	}
	return outcomes
}
