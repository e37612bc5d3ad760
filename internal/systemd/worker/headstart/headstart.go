// Package headstart has a shell run a unit's first job while the worker starts,
// since Go's runtime takes longer to start than most jobs take to run.
package headstart

import (
	"slices"
	"strings"

	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
)

// Input is for a shell that is a unit's main process, with a worker's socket as its input and output.
//
// The job is in the foreground, as dash would have it ignore SIGINT and SIGQUIT in the background.
// A shell that waits like that cannot pass a stop on. It dies of it instead, which the worker notices.
func Input(program, heading string, first worker.Request) []byte {
	text := "unset JOURNAL_STREAM; trap '' TERM; "
	if heading != "" {
		text += "echo " + shell.Quote(heading) + " >&2; "
	}
	return []byte(text + "{ " + runJob(first) + "; } | { " + runWorker(program, first) + "; }; exit\n")
}

// runJob prints the job's status, and nothing else.
func runJob(first worker.Request) string {
	// eval keeps a syntax error to the job, and the function keeps "eval:" out of its other errors.
	job := "eval " + shell.Quote("acpid_action() { "+first.Input+"}") + " && acpid_action"
	// The waiting shell would name a signal that ends the job, as if the job had printed that.
	return "exec 3>&2 2>/dev/null; (trap - TERM; exec </dev/null >&3 2>&3 3>&-; " + job + "); echo $?"
}

// runWorker answers by itself if there is no worker. The stray in that answer keeps further jobs away.
func runWorker(program string, first worker.Request) string {
	program, job := shell.Quote(program), shell.Quote(first.Job)
	return "test -x " + program + " && exec " + program + " " + worker.AfterHeadStart + " " + job + "; " +
		"read -r status; echo " + job + " $status 0 0 0 0 1"
}

// Suits is false for a script that might notice that it runs in a subshell, and in the worker's process group.
func Suits(script string) bool {
	words := strings.FieldsFunc(script, func(r rune) bool { return strings.ContainsRune(" \t\n;&|(){}`'\"\\$", r) })
	return !strings.Contains(script, "$$") && !strings.Contains(script, "${$") &&
		!slices.ContainsFunc(words, func(word string) bool { return spelling.Among(word, "PPID kill eval source .") })
}
