package ctl

import (
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
)

// stateRules lists the while= rules for status.
func (p *printer) stateRules(states []report.StateRule) {
	if len(states) == 0 {
		return
	}
	t := newTable("WHILE= RULE", "NOW")
	for i := range states {
		t.add(append([]span{plain(states[i].Name)}, describeStateRule(&states[i])...)...)
	}
	p.line()
	t.flush(p)
}

// describeStateRule says how far a while= rule has come, and which of its conditions hold.
func describeStateRule(s *report.StateRule) []span {
	hidden := s.Secret && len(s.Holds)+len(s.Unmet) == 0
	spans := []span{faint("inactive")}
	switch s.Phase {
	case report.CountingDown:
		spans[0] = yellow("counting down")
		if !hidden {
			spans[0] = yellow("runs in " + roughly(time.Duration(s.RemainingUsec)*time.Microsecond))
		}
	case report.Due:
		spans[0] = yellow("due")
		if !hidden {
			spans[0] = yellow("due, but " + s.Reason)
		}
	case report.Active:
		spans[0] = green("active")
	case report.Inactive:
		if s.Reason != "" {
			spans[0] = faint("inactive, as " + s.Reason)
		}
	}
	if s.Result.Final() && s.Result != "" && s.Result != report.Succeeded {
		spans = append(spans, red("(last action: "+string(s.Result)+")"))
	}
	switch {
	case hidden:
		return append(spans, faint("(only root is shown its conditions)"))
	case len(s.Unmet) == 0:
		return append(spans, plain("(holds: "+machine.Join(s.Holds)+")"))
	case len(s.Holds) == 0:
		return append(spans, plain("(needs: "+machine.Join(s.Unmet)+")"))
	default:
		return append(spans, plain("(needs: "+machine.Join(s.Unmet)+"; holds: "+machine.Join(s.Holds)+")"))
	}
}
