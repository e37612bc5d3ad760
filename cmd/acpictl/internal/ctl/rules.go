package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/report"
	"acpid-ng/internal/text/spelling"
)

func (a *app) rulesCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "rules",
		Short: "List the rules that the daemon has loaded",
		Long: `List the rules that the daemon has loaded. Only root is shown their commands,
or more than the name of a rule whose file not every user can read.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			loaded, err := ask(cmd.Context(), &a.daemon, longCallTimeout, (*dbus.Client).Rules)
			switch {
			case err != nil:
				return err
			case a.json:
				a.out.json(neverNull(loaded))
			case len(loaded) == 0:
				a.out.line(plain("No rules are loaded. If some should be, try '" + a.daemon.command("acpictl", "check") + "'."))
			default:
				a.out.rules(loaded)
			}
			a.warnOfChanges(cmd.Context())
			return nil
		},
	})
}

func (p *printer) rules(loaded []report.Rule) {
	t := newTable("RULE", "LANGUAGE", "DEFINITION")
	for _, rule := range loaded {
		t.add(plain(rule.Name), plain(string(rule.Language)), faint(fmt.Sprint(rule.Position)))
		if rule.Secret && rule.Trigger == "" {
			t.add(span{}, span{}, faint("not every user can read this rule's text, so only root is shown it"))
		} else {
			t.add(span{}, span{}, plain(rule.Trigger))
		}
		if len(rule.When) > 0 {
			t.add(span{}, span{}, plain("when="+spelling.Join(rule.When, " ")))
		}
		for _, action := range rule.Actions {
			t.add(span{}, span{}, faint("->"), plain(action))
		}
		for _, undo := range rule.Undo {
			t.add(span{}, span{}, faint("undo ->"), plain(undo))
		}
		if rule.While != nil {
			t.add(append([]span{{}, {}}, describeStateRule(rule.While)...)...)
		}
	}
	t.flush(p)
}
