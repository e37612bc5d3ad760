package ctl

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

func (a *app) explainCommand() *cobra.Command {
	var assumed []string
	cfg := config.Default()
	cmd := &cobra.Command{
		Use:   "explain EVENT [KEY=VALUE...]",
		Short: "Show what an event would run, and why the other rules would not",
		Long: `Show which rules an event matches, the exact command of each, and why the
others would not run. EVENT is a name or an acpid line. Nothing is run.

The machine is taken to be on AC, with the lid open, undocked and in laptop
mode, but for what --assume and the event itself say.`,
		Example: `  acpictl explain lid.close --assume battery,docked
  acpictl explain battery.below 15% percent=14
  acpictl explain button/power PBTN 00000080 00000000
  acpictl explain --devd '!system=ACPI subsystem=Lid notify=0x00'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			given, err := readEvent(cmd, args, cfg)
			if err != nil {
				return err
			}
			ev, err := given.parse()
			if err != nil {
				return err
			}
			state, err := assume(assumed)
			if err != nil {
				return err
			}
			if ev.Name == event.BatteryBelow {
				// It changes nothing, but it never happens on AC.
				state = state.Assuming(machine.OnBattery)
			}
			e := explain(cfg.Load(nil), ev, secondLine(given.text), machine.After(state, ev))
			if a.json {
				a.out.json(e)
			} else {
				a.out.explanation(e)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&assumed, "assume", nil, "take the when= conditions in `LIST` to hold (also --state)")
	flags.String("pwr", "", "take the event from a pwraction `CLASS/TYPE`")
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "state" {
			return "assume"
		}
		return pflag.NormalizedName(name)
	})
	completeChoices(cmd, "assume", machine.Conditions())
	addMessageFlags(cmd)
	addRuleFlags(cmd, &cfg)
	return a.withJSON(cmd)
}

// assume takes conditions separated by commas or, as in when=, by blanks.
func assume(lists []string) (machine.State, error) {
	state := machine.Plain()
	words := strings.Fields(strings.ToLower(strings.Join(lists, " ")))
	for _, word := range words {
		condition := machine.Condition(word)
		if !slices.Contains(machine.Conditions(), condition) {
			return state, usagef("cannot assume %q; use %s", word, spelling.Join(machine.Conditions(), ", "))
		}
		if slices.Contains(words, string(condition.Opposite())) {
			return state, usagef("cannot assume both %s and %s", condition, condition.Opposite())
		}
		state = state.Assuming(condition)
	}
	return state, nil
}

// secondLine returns what an ACPI button typically sends by netlink, just after
// the line of the named event. It is empty for all else.
func secondLine(name string) string {
	switch event.Name(strings.TrimSpace(name)) {
	case event.ButtonPower:
		return "button/power LNXPWRBN:00 00000080 00000001"
	case event.ButtonSleep:
		return "button/sleep PNP0C0E:00 00000080 00000001"
	default:
		return ""
	}
}

func explain(set *rules.Set, ev *event.Event, secondLine string, state machine.State) *explanation {
	verdicts := set.Explain(ev, state)
	if secondLine != "" {
		second := event.FromLine(secondLine)
		second.Name, second.Audience = "", event.ByLine
		for i, v := range set.Explain(second, state) {
			verdicts[i] = combine(verdicts[i], v)
		}
	}
	e := &explanation{
		Event:    explainedEvent{ev.Name, ev.Device, ev.Line, secondLine, ev.Fields},
		State:    state,
		Rules:    make([]explainedRule, len(verdicts)),
		Problems: neverNull(set.Problems),
	}
	for i, v := range verdicts {
		e.Rules[i] = explainRule(v)
	}
	return e
}

// combine gives a rule's verdict on both lines of a press. As in the daemon,
// the very same command runs once.
func combine(first, second rules.Verdict) rules.Verdict {
	switch {
	case first.Runs && second.Runs && !slices.Equal(first.Commands, second.Commands):
		first.Commands = append(first.Commands, second.Commands...)
	case !first.Runs && second.Runs, !first.Matched && second.Matched:
		return second
	}
	return first
}
