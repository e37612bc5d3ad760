package systemd

import (
	"strings"

	"acpid-ng/internal/shell"
	"acpid-ng/units"
)

// launcher returns the input for a first shell that sets the job's environment
// and becomes its real shell.
//
// Only as input data does text reach a unit byte for byte. D-Bus strings must be
// clean UTF-8, and systemd expands $ in a command line. If a daemon-reload comes
// before the start, systemd 252 also reads that line back with backslashes added,
// or not at all if it was given as ExecStartEx.
func launcher(job *units.Job) []byte {
	var text strings.Builder
	command := func(name string, words ...string) {
		text.WriteString(name)
		for _, word := range words {
			text.WriteString(" " + shell.Quote(word))
		}
		text.WriteString("\n")
	}
	for _, pair := range job.Env {
		command("export", pair)
	}
	command("exec </dev/null", job.Argv(job.Script)...)
	return []byte(text.String())
}
