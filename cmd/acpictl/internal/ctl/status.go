package ctl

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/dbus"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
	"acpid-ng/internal/text/spelling"
)

func (a *app) statusCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "status",
		Short: "Show the machine's state and the daemon's health",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			hidden := a.unitWarnings()
			status, err := ask(cmd.Context(), &a.daemon, callTimeout, (*dbus.Client).Status)
			if err != nil {
				a.err.warnings(hidden...)
				return err
			}
			_, changes := a.compareFiles(cmd.Context())
			status.Warnings = append(status.Warnings, changes...)
			status.Warnings = append(status.Warnings, hidden...)
			if a.json {
				status.Sources, status.Faults = neverNull(status.Sources), neverNull(status.Faults)
				status.Locks, status.Warnings = neverNull(status.Locks), neverNull(status.Warnings)
				a.out.json(status)
			} else {
				a.out.overview(&status)
				a.out.stateRules(status.StateRules)
				a.out.sources(status.Sources)
				a.out.faultsAndWarnings(&status)
			}
			return nil
		},
	})
}

func (p *printer) overview(s *report.Status) {
	c := &s.Counters
	t := newList("")
	t.add(bold("Daemon"), plain(fmt.Sprintf("version %s, PID %d, up %s, %s runner", s.Version, s.PID, roughly(time.Since(s.Started)), s.Runner)))
	t.add(bold("State"), plain(describeState(s.State)))
	t.add(bold("Rules"), plain(fmt.Sprintf("%d loaded", s.Rules)+ifAny(c.Reloads, count(c.Reloads, "reload"))))
	t.add(bold("Events"), plain(fmt.Sprintf("%d seen", c.Events)+countIfAny(c.EventsDiscarded, "discarded")+countIfAny(c.HistoryDropped, "dropped early from the history")))
	t.add(bold("Actions"), plain(fmt.Sprintf("%d started, %d failed, %d running, %d waiting", c.ActionsStarted, c.ActionsFailed, s.Running, s.Waiting)+
		countIfAny(c.ActionsMerged, "merged")+countIfAny(c.ActionsDropped, "dropped")))
	t.add(bold("Clients"), plain(fmt.Sprintf("%d on the socket", s.Clients)+countIfAny(c.ClientsDropped, "dropped")+countIfAny(c.ClientsRefused, "refused")))
	if c.SignalsDropped+c.LogLinesDropped > 0 {
		t.add(bold("Lost"), yellow(count(c.SignalsDropped, "bus signal")+", "+count(c.LogLinesDropped, "log line")))
	}
	if len(s.Locks) > 0 {
		t.add(bold("Locks"), plain(spelling.Join(s.Locks, ", ")))
	}
	t.flush(p)
}

// ifAny returns text as the next item of a list, or "" if n is zero.
func ifAny(n uint64, text string) string {
	if n == 0 {
		return ""
	}
	return ", " + text
}

func countIfAny(n uint64, what string) string { return ifAny(n, fmt.Sprintf("%d %s", n, what)) }

func (p *printer) sources(sources []source.Health) {
	if len(sources) == 0 {
		return
	}
	t := newTable("SOURCE", "HEALTH", "DEVICE AND DETAILS")
	for _, s := range sources {
		health := faint
		switch s.State {
		case source.OK:
			health = green
		case source.Failed:
			health = red
		}
		device := s.Device
		if device != "" && s.Detail != "" {
			device += ":"
		}
		t.add(plain(s.Source), health(string(s.State)), plain(device), plain(s.Detail))
	}
	p.line()
	t.flush(p)
}

func (p *printer) faultsAndWarnings(s *report.Status) {
	if len(s.Faults)+len(s.Warnings) > 0 {
		p.line()
	}
	for _, fault := range s.Faults {
		p.paragraph("", yellow("fault:"), plain(fmt.Sprintf("%s: %s (%s)", fault.Source, fault.Cause, count(fault.Count, "time"))))
	}
	p.warnings(s.Warnings...)
}
