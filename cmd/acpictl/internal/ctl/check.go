package ctl

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"acpid-ng/internal/report"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

func (a *app) checkCommand() *cobra.Command {
	var strict bool
	var forced rules.Language
	cfg := &a.rules
	cmd := &cobra.Command{
		Use:   "check [PATH...]",
		Short: "Find mistakes in rule files",
		Long: `Load rule files as the daemon would, and print each problem with its cure.
With no PATH, check all that the service loads. Nothing is run.`,
		Example: `  acpictl check
  acpictl check --strict ./lid /etc/devd.conf`,
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var load report.Reload
			switch {
			case len(paths) > 0:
				a.askService(cmd)
				set := cfg.LoadPaths(paths, forced, cmd.Flags())
				load = report.Reload{Rules: set.Len(), Problems: set.Problems}
			case forced != "":
				return usagef("--language needs a PATH")
			default:
				load = a.checkService(cmd)
			}
			a.printLoad(load, "checked")
			if load.Problems.Failed() || (strict && len(load.Problems) > 0) {
				return exitFailure
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	languages := config.Languages()
	cmd.Flags().Func("language", "read each PATH as `NAME`: "+spelling.Join(languages, ", "), func(name string) error {
		if forced = rules.Language(name); !slices.Contains(languages, forced) {
			return errors.New("use one of " + spelling.Join(languages, ", "))
		}
		return nil
	})
	completeChoices(cmd, "language", languages)
	addRuleFlags(cmd, cfg)
	return a.withJSON(cmd)
}

// checkService loads all that the service loads.
func (a *app) checkService(cmd *cobra.Command) report.Reload {
	files, _ := a.compareFiles(cmd.Context())
	ofOptions := a.followService(cmd, files.Settings)
	set := a.rules.Load(nil)
	a.warnOfGivenFlags(set, files.Settings)
	return report.Reload{Rules: set.Len(), Problems: slices.Concat(ofOptions, set.Problems)}
}

func addRuleFlags(cmd *cobra.Command, cfg *config.Config) {
	cfg.AddFlags(cmd.Flags())
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Value.Type() == "path" {
			completeFiles(cmd, flag.Name)
		}
	})
}

func (p *printer) problems(indent string, problems rules.Problems) {
	for _, problem := range problems {
		severity := yellow
		if problem.Severity == rules.Error {
			severity = red
		}
		p.paragraph(indent, bold(problem.Position.String()+":"), severity(string(problem.Severity)+":"), plain(problem.Cause))
		p.paragraph(indent+"  ", green("fix:"), plain(problem.Cure))
	}
}

// printLoad tells how a load of the rules went, and ends with a summary line.
func (a *app) printLoad(load report.Reload, verb string) {
	if a.json {
		load.Problems = neverNull(load.Problems)
		a.out.json(load)
		return
	}
	summary := plain(count(load.Rules, "rule") + " " + verb + ", ")
	if len(load.Problems) == 0 {
		a.out.line(summary, green("no problems"))
		return
	}
	a.out.problems("", load.Problems)
	errors := 0
	for _, problem := range load.Problems {
		if problem.Severity == rules.Error {
			errors++
		}
	}
	a.out.line()
	a.out.line(summary, bold(count(errors, "error")+", "+count(len(load.Problems)-errors, "warning")))
}
