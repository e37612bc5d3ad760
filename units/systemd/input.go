package systemd

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/units"
	"acpid-ng/units/worker"
)

// addressLimits are the properties that the shell sets on itself, with their
// commands. As the unit's, they would bind the worker, whose runtime reserves a gigabyte of addresses.
var addressLimits = map[string]string{"LimitAS": "ulimit -v", "LimitASSoft": "ulimit -S -v"}

// runRequest has a worker run the job. The shell reads the whole line before it runs
// any of it, and then reads nothing more, whatever the script does to its input.
func runRequest(job *units.Job) worker.Request {
	var text strings.Builder
	for _, p := range job.Properties {
		limit, _ := p.Value.Value().(uint64)
		if ulimit := addressLimits[p.Name]; ulimit != "" && limit != math.MaxUint64 {
			fmt.Fprintf(&text, "%s %d; ", ulimit, limit/1024)
		}
	}
	if len(job.Env) > 0 {
		text.WriteString(command("export", job.Env...))
	}
	text.WriteString(command("set --", job.Args...) + "exec </dev/null; " + command("eval", job.Script) + "exit\n")
	verb := worker.Run
	if job.Replaceable {
		verb = worker.RunAndCount
	}
	return worker.Request{Verb: verb, Job: job.ID, Text: text.String()}
}

func command(name string, words ...string) string {
	text := []string{name}
	for _, word := range words {
		text = append(text, shell.Quote(word))
	}
	return strings.Join(text, " ") + "; "
}

// variableRequests give a new worker the daemon's variables. As a property, every user could read them.
func variableRequests(job *units.Job, where host) (requests []worker.Request) {
	verb := worker.Set
	if slices.ContainsFunc(job.Properties, func(p task.Property) bool { return p.Name == "EnvironmentFiles" }) {
		verb = worker.SetDefault
	}
	if job.User != "" || where.session {
		return nil
	}
	for _, pair := range units.Environment() {
		requests = append(requests, worker.Request{Verb: verb, Text: pair})
	}
	return requests
}
