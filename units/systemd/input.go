package systemd

import (
	"path"
	"slices"
	"strings"

	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/units"
)

func command(name string, words ...string) string {
	text := []string{name}
	for _, word := range words {
		text = append(text, shell.Quote(word))
	}
	return strings.Join(text, " ") + "; "
}

// becomeShell sets the job's environment, and replaces the shell by the job's own.
func becomeShell(job *units.Job) string {
	return exports(job) + command("exec </dev/null", job.Argv(job.Script)...) + "\n"
}

func exports(job *units.Job) string {
	if len(job.Env) == 0 {
		return ""
	}
	return command("export", job.Env...)
}

// launcher returns the input for the first shell of a job's own unit. It first prints the heading, if there is one.
//
// Only as input data does text reach a unit byte for byte. D-Bus strings must be
// clean UTF-8, and systemd expands $ in a command line. If a daemon-reload comes
// before the start, systemd 252 also reads that line back with backslashes added,
// or not at all if it was given as ExecStartEx.
func launcher(job *units.Job, heading string) []byte {
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	text := command("unset", "JOURNAL_STREAM")
	if heading != "" {
		text += command("echo", heading)
	}
	return []byte(text + becomeShell(job))
}

// workerInput returns the input for a worker's shell, which runs the script itself if
// that fits between braces. The shell reads all of it before it runs any, and then
// reads nothing more, whatever the script does to its input.
func workerInput(job *units.Job) string {
	if !fitsBraces(job.Script) {
		return becomeShell(job)
	}
	return exports(job) + command("set --", job.Args...) + "exec </dev/null; { :; " + job.Script + "\n}; exit\n"
}

func fitsBraces(script string) bool {
	return !strings.Contains(script, "\n") && !strings.Contains(script, "<<") && !strings.HasSuffix(script, `\`)
}

// fitsSubshell is false if the worker must count the job's strays. It is also false for a script that might notice
// that it runs in a function, in a subshell that leads no process group. A signal to that group ends the waiting
// shell, so nobody would wait for a trap.
func fitsSubshell(job *units.Job) bool {
	script := job.Script
	words := strings.FieldsFunc(script, func(r rune) bool { return strings.ContainsRune(" \t\n;&|(){}`'\"\\$", r) })
	notices := func(word string) bool {
		return path.Base(word) == "kill" || spelling.Among(word, "PPID trap exec eval source . local return")
	}
	return !job.Replaceable && fitsBraces(script) &&
		!strings.Contains(script, "$$") && !strings.Contains(script, "${$") && !slices.ContainsFunc(words, notices)
}
