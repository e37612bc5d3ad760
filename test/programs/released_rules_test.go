package programs

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// A loadReport is the JSON of acpictl check.
type loadReport struct {
	Rules    int
	Problems []struct {
		File, Severity, Cause string
		Line                  int
	}
}

// checkFiles runs acpictl check, whose exit status adds nothing to its report.
func (r *rig) checkFiles(args []string) (report loadReport) {
	r.Helper()
	check := r.start(r.command(program("acpictl"), append([]string{"check", "--json"}, args...)...))
	check.finish()
	r.must(json.Unmarshal([]byte(check.output()), &report))
	return report
}

// checkRulesIn returns the check for a list of one-line rules in a language.
func checkRulesIn(language string) func(*rig, []promise) {
	return func(r *rig, promises []promise) {
		r.wantLoaded(language, promises, func(text string) string { return strings.ReplaceAll(text, " | ", "\n") })
	}
}

// checkEvents takes lines of an event and its fields.
func checkEvents(r *rig, promises []promise) {
	r.wantLoaded("acpid", promises, ruleForEvent)

	// A rule also takes other spellings, but actions and the bus get only the listed ones.
	var kinds []struct {
		Name   string
		Fields []string
	}
	r.must(json.Unmarshal([]byte(r.acpictl(0, "events", "--json").output()), &kinds))
	listed := map[string][]string{}
	for _, kind := range kinds {
		listed[kind.Name] = append(kind.Fields, kind.Name)
	}
	for _, p := range promises {
		words := strings.Fields(p.text)
		missing := slices.IndexFunc(words, func(word string) bool { return !slices.Contains(listed[words[0]], word) })
		if missing >= 0 {
			r.broken(p, "acpictl events does not list "+words[missing])
		}
	}
}

// ruleForEvent tests each field, since it is an error to test one that the event cannot have.
func ruleForEvent(text string) string {
	words := strings.Fields(text)
	lines := []string{"action=true", "on=" + words[0]}
	if words[0] == "battery.below" || words[0] == "battery.above" {
		lines[1] += " 50%"
	}
	for _, field := range words[1:] {
		// These two have rule keys of their own, and match= refuses them.
		if field != "hold" && field != "taps" {
			lines = append(lines, "match="+field+" .")
		}
	}
	return joinLines(lines)
}

// wantLoaded checks a rule file for each promise. A warning counts too: an unknown key or name may draw no more.
func (r *rig) wantLoaded(language string, promises []promise, fileText func(string) string) {
	r.Helper()
	args := []string{"--language", language, "--pwr-events", "events"}
	byFile := map[string]promise{}
	for i, p := range promises {
		file := fmt.Sprintf("rule-%d", i)
		r.write(file, fileText(p.text)+"\n")
		byFile[file] = p
		args = append(args, file)
	}
	report := r.checkFiles(args)
	for _, problem := range report.Problems {
		p := byFile[filepath.Base(problem.File)]
		if problem.Severity == "error" || !strings.HasSuffix(p.text, "# may warn") {
			r.broken(p, problem.Cause)
		}
	}
	if !r.Failed() {
		equal(r, "the number of rules loaded", len(promises), report.Rules)
	}
}
