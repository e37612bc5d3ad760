//go:build laptop

package vm

import (
	"os"
	"slices"
	"strings"
)

const (
	recordFile = stateDir + "/records"
	startFile  = stateDir + "/start"

	// journalCommand prints the journal since the test began, also across a reboot.
	journalCommand = `journalctl --quiet --all --since="$(<` + startFile + `)"`
)

// resetRecorder installs `record WORDS...`, with which any user's action appends a line to an empty file.
func (l *laptop) resetRecorder() {
	l.t.Helper()
	l.run("install -D -m 666 /dev/null " + recordFile)
	l.must(os.WriteFile("/usr/local/bin/record", []byte("#!/bin/sh\nprintf '%s\\n' \"$*\" >>"+recordFile+"\n"), 0o755))
}

// records returns the lines that actions have recorded during this test.
func (l *laptop) records() []string {
	l.t.Helper()
	text, err := os.ReadFile(recordFile)
	l.must(err)
	return splitLines(string(text))
}

// waitForRecords waits until the records are exactly these.
func (l *laptop) waitForRecords(want ...string) {
	l.t.Helper()
	eventually(func() bool { return len(l.records()) >= len(want) })
	if got := l.records(); !slices.Equal(got, want) {
		l.t.Fatalf("records are %q, want %q", got, want)
	}
}

func (l *laptop) markJournal() {
	l.t.Helper()
	l.run("journalctl --sync; date '+%F %T.%6N' >" + startFile)
}

// journal returns this test's messages that pass journalctl's filters, such as "-t acpid-action".
// With --output-fields=NAME among the filters it returns that field instead.
func (l *laptop) journal(filters string) []string {
	l.t.Helper()
	command := journalCommand + " --output=cat " + filters
	text, err := l.try(command)
	if err != nil {
		// journalctl can fail on a file that journald is still making, as at a user's first line.
		text = l.run("journalctl --sync; " + command)
	}
	return splitLines(text)
}

// waitForJournal waits for a message that passes the filters and contains text.
func (l *laptop) waitForJournal(filters, text string) {
	l.t.Helper()
	l.waitFor("the journal ("+filters+") to say "+text, func() bool {
		return slices.ContainsFunc(l.journal(filters), func(message string) bool { return strings.Contains(message, text) })
	})
}

func splitLines(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "\n"), "\n")
}
