package systemd

import (
	"strings"

	"acpid-ng/internal/text/shell"
	"acpid-ng/units"
)

// launcher returns the input for a first shell that sets the job's environment
// and becomes its real shell. It first prints the heading, if there is one.
//
// Only as input data does text reach a unit byte for byte. D-Bus strings must be
// clean UTF-8, and systemd expands $ in a command line. If a daemon-reload comes
// before the start, systemd 252 also reads that line back with backslashes added,
// or not at all if it was given as ExecStartEx.
func launcher(job *units.Job, heading string) []byte {
	var text strings.Builder
	command := func(name string, words ...string) {
		text.WriteString(name)
		for _, word := range words {
			text.WriteString(" " + shell.Quote(word))
		}
		text.WriteString("\n")
	}
	if heading != "" {
		command("echo", heading)
	}
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	command("unset", "JOURNAL_STREAM")
	for _, pair := range job.Env {
		command("export", pair)
	}
	command("exec </dev/null", job.Argv(job.Script)...)
	return []byte(text.String())
}
