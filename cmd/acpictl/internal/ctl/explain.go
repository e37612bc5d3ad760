package ctl

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"acpid-ng/internal/machine"
	"acpid-ng/service/timeline/related"
)

func (a *app) explainCommand() *cobra.Command {
	var assumed []string
	cfg := &a.rules
	cmd := &cobra.Command{
		Use:   "explain [EVENT [KEY=VALUE...]]",
		Short: "Show what an event would run, and why the other rules would not",
		Long: `Show which rules an event matches, the exact command of each, and why the
others would not run. EVENT is a name or an acpid line. Nothing is run.
The events that the daemon sends along with it are tried too.

The machine is taken to be on AC, with the lid open, undocked and in laptop
mode, but for what --assume and the event itself say. With --assume and no
EVENT, it shows what the while= rules do in that state.`,
		Example: `  acpictl explain lid.close --assume battery,docked
  acpictl explain --assume 'discharging battery<4%'
  acpictl explain battery.below 15% percent=14
  acpictl explain button.power hold=3s
  acpictl explain key.kp1 device=pad
  acpictl explain button/power PBTN 00000080 00000000
  acpictl explain --devd '!system=ACPI subsystem=Lid notify=0x00'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			assumptions, mistake := machine.ParseAssumptions(strings.Join(assumed, " "))
			if mistake != nil {
				return usagef("cannot assume that: %s; %s", mistake.Cause, mistake.Cure)
			}
			state := machine.Plain().With(assumptions)
			files, warnings := a.compareFiles(cmd.Context())
			a.err.problems("", a.followService(cmd, files.Settings))
			var e *explanation
			set := cfg.Load(nil)
			if len(assumed) > 0 && len(args) == 0 && !slices.ContainsFunc([]string{"devd", "apm", "pwr"}, cmd.Flags().Changed) {
				e = explainState(set, state)
			} else {
				given, err := readEvent(cmd, args, *cfg)
				if err != nil {
					return err
				}
				ev, err := given.parse()
				if err != nil {
					return err
				}
				related.Complete(ev)
				e = explain(&related.Question{
					Event: ev, ExactLine: ev.Line == given.text, Rules: set,
					State: state.Following(ev), ACAssumed: slices.Contains(assumptions.Conditions, machine.OnAC),
				})
			}
			if a.json {
				a.out.json(e)
			} else {
				a.out.explanation(e)
			}
			a.err.warnings(warnings...)
			a.warnOfGivenFlags(set, files.Settings)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&assumed, "assume", nil, "take the conditions in `LIST` to hold (also --state)")
	flags.String("pwr", "", "take the event from a pwraction `CLASS/TYPE`")
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "state" {
			return "assume"
		}
		return pflag.NormalizedName(name)
	})
	completeChoices(cmd, "assume", machine.Conditions())
	addMessageFlags(cmd)
	addRuleFlags(cmd, cfg)
	return a.withJSON(cmd)
}
