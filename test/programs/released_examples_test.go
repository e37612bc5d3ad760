package programs

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// The examples suspend and power off, so no daemon ever gets them: acpictl explain runs nothing.
func TestReleasedExamplesMatchTheSameEvents(t *testing.T) {
	for _, folder := range parallel(t).released("examples/*") {
		t.Run(strings.TrimPrefix(folder, releasesFolder+"/"), func(t *testing.T) { checkExamples(parallel(t), folder) })
	}
}

// ruleFlags name the rig's files, so that the machine's own do not load.
const ruleFlags = "-c rules --devd-conf devd.conf --apmd-conf apmd.conf --pwr-actions actions --pwr-events events"

// An explanation is the part of acpictl explain's JSON that says what would run.
type explanation struct {
	Event struct{ Name string }
	Rules []struct {
		Name         string
		Runs, Undoes bool
		For          []string
	}
}

func checkExamples(r *rig, folder string) {
	// The copies take the place of the rig's empty files.
	r.run(exec.Command("cp", "-R", folder+"/.", r.dir), 0)
	report := r.checkFiles(strings.Fields(ruleFlags))
	for _, problem := range report.Problems {
		// Warnings are allowed: most tell of programs that this machine lacks.
		if problem.Severity == "error" {
			r.broken(promise{filepath.Join(folder, problem.File), problem.Line, "an example that loads"}, problem.Cause)
		}
	}

	matched := map[string]bool{}
	for _, p := range r.readPromises(filepath.Join(folder, "matches.txt")) {
		event, want, _ := strings.Cut(p.text, " => ")
		for _, rule := range strings.Fields(want) {
			if rule != "nothing" {
				matched[strings.TrimSuffix(rule, "(undo)")] = true
			}
		}
		// The shell removes the event's quotes.
		explain := r.start(r.command("sh", "-c", "exec acpictl explain --json "+ruleFlags+" "+event))
		if explain.finish() != 0 {
			r.broken(p, explain.log())
			continue
		}
		var e explanation
		r.must(json.Unmarshal([]byte(explain.output()), &e))
		if got := e.wouldRun(); got != want {
			r.broken(p, event+" => "+got)
		}
	}
	if len(matched) < report.Rules {
		r.Errorf("%s has %d rules, but its matches.txt has events for only %d", folder, report.Rules, len(matched))
	}
}

// wouldRun lists rules as matches.txt does. It leaves out those that run only for
// a related event, which the first release's explain did not try.
func (e explanation) wouldRun() string {
	var names []string
	for _, rule := range e.Rules {
		switch {
		case !rule.Runs, len(rule.For) > 0 && !slices.Contains(rule.For, e.Event.Name):
		case rule.Undoes:
			names = append(names, rule.Name+"(undo)")
		default:
			names = append(names, rule.Name)
		}
	}
	if len(names) == 0 {
		return "nothing"
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}
