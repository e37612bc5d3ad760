// Package headstart has a shell run a unit's first job while the worker starts,
// since Go's runtime takes longer to start than most jobs take to run.
package headstart

import (
	"path"
	"slices"
	"strings"

	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
)

// groupSignals are those that a job may send to its process group, which has the unit's shell in it.
const groupSignals = "HUP INT QUIT TERM"

// Input is for a shell that is a unit's main process, with a worker's socket as its input and output.
//
// The job is in the foreground, as dash would have it ignore SIGINT and SIGQUIT in the background.
// A shell that waits like that cannot pass a stop on. It dies of it instead, which the worker notices.
func Input(program, heading string, first worker.Request) []byte {
	text := "unset JOURNAL_STREAM; trap '' " + groupSignals + "; "
	if heading != "" {
		text += "echo " + shell.Quote(heading) + " >&2; "
	}
	return []byte(text + "{ " + runJob(first) + "; } | { " + runWorker(program, first) + "; }; exit\n")
}

// runJob prints the job's status, and nothing else.
func runJob(first worker.Request) string {
	// eval keeps a syntax error to the job. In other errors dash names the eval, unless they are in a function.
	const evaluate = `if test "$BASH_VERSION"; then eval "$1"; else eval "acpid_action() { $1}" && acpid_action; fi`
	job := "trap - " + groupSignals + "; exec </dev/null >&3 2>&3 3>&-; set -- " + shell.Quote(first.Input) + "; " + evaluate
	// The waiting shell would name a signal that ends the job, as if the job had printed that.
	return "exec 3>&2 2>/dev/null; (" + job + "); echo $?"
}

// runWorker takes the worker out of the job's process group before Go sets its own signal handlers.
// If it cannot, it answers by itself, with a stray that keeps further jobs away.
func runWorker(program string, first worker.Request) string {
	program, job := shell.Quote(program), shell.Quote(first.Job)
	return "test -x " + program + " && command -v setsid >/dev/null && exec setsid " + program + " " + worker.AfterHeadStart + " " + job + " $$; " +
		"read -r status; echo " + job + " $status 0 0 0 0 1"
}

// Suits is false for a script that might notice that it runs in a function, in a subshell that leads no process group.
func Suits(script string) bool {
	words := strings.FieldsFunc(script, func(r rune) bool { return strings.ContainsRune(" \t\n;&|(){}`'\"\\$", r) })
	notices := func(word string) bool {
		return path.Base(word) == "kill" || spelling.Among(word, "PPID exec eval source . local return")
	}
	return !strings.Contains(script, "$$") && !strings.Contains(script, "${$") && !slices.ContainsFunc(words, notices)
}
