package ctl

import (
	"acpid-ng/internal/report"
	"acpid-ng/rules"
)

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
