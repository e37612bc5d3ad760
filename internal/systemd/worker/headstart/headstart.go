// Package headstart has a shell run a unit's first job while the worker starts,
// since Go's runtime takes longer to start than most jobs take to run.
package headstart

import (
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/text/shell"
)

// Input is for a shell that is a unit's main process, with a worker's socket as its input and output.
//
// The job is in the foreground, as dash would have it ignore SIGINT and SIGQUIT in the background.
// A shell that waits like that cannot pass a stop on. It dies of it instead, which the worker notices.
func Input(program, heading string, first worker.Request) []byte {
	text := "unset JOURNAL_STREAM; trap '' " + worker.GroupSignals + "; "
	if heading != "" {
		text += "echo " + shell.Quote(heading) + " >&2; "
	}
	return []byte(text + "{ " + worker.InSubshell(first.Input) + "; } | { " + runWorker(program, first) + "; }; exit\n")
}

// runWorker takes the worker out of the job's process group before Go sets its own signal handlers.
// If it cannot, it answers by itself, with a stray that keeps further jobs away.
func runWorker(program string, first worker.Request) string {
	program, job := shell.Quote(program), shell.Quote(first.Job)
	return "test -x " + program + " && command -v setsid >/dev/null && exec setsid " + program + " " + worker.AfterHeadStart + " " + job + " $$; " +
		"read -r status; echo " + job + " $status 0 0 0 0 1"
}
