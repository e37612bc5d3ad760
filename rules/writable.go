package rules

import (
	"fmt"
	"io/fs"
	"path/filepath"

	"acpid-ng/internal/kernel/pathwalk"
	"acpid-ng/internal/text/textfile"
)

const othersWrite fs.FileMode = 0o002

// read is textfile.Read, but withholds a text that any user may have written.
func (l *Loader) read(path string) (string, *textfile.Problem) {
	text, problem := textfile.Read(path)
	if problem != nil && problem.Missing {
		return "", problem
	}
	if refusal := l.refusedFolders[filepath.Dir(path)]; refusal != nil {
		return "", refusal
	}
	if refusal := l.refuseWritable(path); refusal != nil {
		return "", refusal
	}
	return text, problem
}

// refuseWritable returns a problem if every user can change what a file or a rule
// folder holds, or put another in its place. A user's own rules are that user's affair.
func (l *Loader) refuseWritable(path string) *textfile.Problem {
	if l.ForUser || path == "" {
		return nil
	}
	way, err := l.walker.Walk(path)
	for i, entry := range way {
		isEnd := err == nil && i == len(way)-1
		switch {
		case entry.Mode&othersWrite == 0:
		case entry.Mode.IsRegular():
			return writableProblem("every user can write %q, and so could run commands as root", entry)
		case !entry.Mode.IsDir():
			// The mode of a link means nothing, and /dev/null keeps nothing.
		case isEnd:
			return writableProblem("every user can add rules to %q, and so could run commands as root", entry)
		case entry.Mode&fs.ModeSticky == 0:
			return writableProblem("every user can replace what is in %q, and so could run commands as root", entry)
		}
	}
	if entry, found := plantedEntry(way); found {
		return &textfile.Problem{
			Cause: fmt.Sprintf("a link leads to %q, which any user could have put there, and so could run commands as root", entry.Path),
			Cure:  "see that nobody has changed the rules, then move them to a folder that not every user can write",
		}
	}
	return nil
}

// plantedEntry finds another user's entry of a sticky folder that a link leads to. While the
// link dangles, anyone may make that entry, so its owner is not the administrator's choice.
func plantedEntry(way []pathwalk.Entry) (pathwalk.Entry, bool) {
	linked := false
	for i, entry := range way {
		if linked && entry.IsAnotherUsers() && way[i-1].Mode.IsDir() && way[i-1].Mode&othersWrite != 0 {
			return entry, true
		}
		linked = linked || entry.Mode&fs.ModeSymlink != 0
	}
	return pathwalk.Entry{}, false
}

func writableProblem(causeFormat string, entry pathwalk.Entry) *textfile.Problem {
	return &textfile.Problem{
		Cause: fmt.Sprintf(causeFormat, entry.Path),
		Cure:  "see that nobody has changed the rules, then run chmod o-w on that path",
	}
}
