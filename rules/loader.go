package rules

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"acpid-ng/internal/kernel/pathwalk"
	"acpid-ng/internal/text/textfile"
)

const (
	// maxRules is the most rules that load, over all languages.
	maxRules = 100_000
	// maxFileProblems keeps a file that holds no rules at all from flooding the log.
	maxFileProblems = 50
)

// A Loader reads rule files for one load, and gathers their problems.
type Loader struct {
	Problems Problems
	// ForUser is set if the rules are a user's own.
	ForUser bool
	// lastGood and good map paths to the text that last parsed without error,
	// before and during this load.
	lastGood, good map[string]string
	// failed has what this load found in the files with errors.
	failed      map[string]content
	admitted    int
	skipParsing bool

	walker pathwalk.Walker
	// refusedFolders are the rule folders that every user can write. No file in them is read.
	refusedFolders map[string]*textfile.Problem

	privacy
}

// NewLoader starts a load. Files that have broken since previous was loaded
// keep their rules; previous may be nil.
func NewLoader(previous *Set) *Loader {
	l := &Loader{good: map[string]string{}, failed: map[string]content{}, refusedFolders: map[string]*textfile.Problem{}}
	if previous != nil {
		l.lastGood = previous.good
		l.wasPublic = previous.public
	}
	return l
}

// SkipParsing makes Parse only read from now on. That is enough for Set.ChangesTo.
func (l *Loader) SkipParsing() { l.skipParsing = true }

// A Path is a file or folder to load.
type Path struct {
	Name string
	// Optional is set for a default, whose absence is no problem.
	Optional bool
}

// Parse reads a file and gives its text to parse, which may be called twice and
// so must have no side effects. If the file has errors but once had none, the
// result is that of its last good text; otherwise it is whatever parse could
// save. A file that is not there yields the zero T.
func Parse[T any](l *Loader, path Path, parse func(text string) (T, Problems)) T {
	var result T
	var problems Problems
	if l.skipParsing {
		parse = func(string) (none T, _ Problems) { return none, nil }
	}
	text, unreadable := l.read(path.Name)
	switch {
	case unreadable == nil:
		result, problems = parse(text)
	case unreadable.Missing:
		if !path.Optional {
			l.Problems.Fail(Position{File: path.Name}, "there is no such file", "create it, or correct the path")
		}
		return result
	default:
		problems.Fail(Position{File: path.Name, Line: unreadable.Line}, unreadable.Cause, unreadable.Cure)
	}
	l.report(problems)
	if !problems.Failed() {
		l.good[path.Name] = text
		return result
	}
	l.failed[path.Name] = content{text, unreadable != nil}
	if problems.turnOff() {
		return result
	}
	old, inForce := parseLastGood(l, path.Name, parse)
	if inForce {
		return old
	}
	return result
}

func (l *Loader) report(problems Problems) {
	if len(problems) <= maxFileProblems {
		l.Problems = append(l.Problems, problems...)
		return
	}
	severity, rest := Warning, problems[maxFileProblems:]
	if rest.Failed() {
		severity = Error
	}
	l.Problems = append(l.Problems, problems[:maxFileProblems]...)
	l.Problems = append(l.Problems, Problem{Position: rest[0].Position, Severity: severity,
		Cause: fmt.Sprintf("%d more problems from here on", len(rest)), Cure: "fix those above first"})
}

// List returns the sorted paths of all but the subfolders in a folder. One
// that is missing is empty. One that cannot be read, or that every user can
// write, holds what it last held.
func (l *Loader) List(folder Path) []string {
	at := Position{File: folder.Name}
	entries, err := os.ReadDir(folder.Name)
	if errors.Is(err, fs.ErrNotExist) {
		if !folder.Optional {
			l.Problems.Warn(at, "the rule folder does not exist, so it counts as empty", "create it, or correct the path")
		}
		return nil
	}
	if refusal := l.refuseWritable(folder.Name); refusal != nil {
		l.Problems.Fail(at, refusal.Cause, refusal.Cure)
		l.refusedFolders[filepath.Clean(folder.Name)] = refusal
		return l.lastHeld(folder)
	}
	if err != nil {
		cause := cmp.Or(errors.Unwrap(err), err) // without the path, which the position shows
		l.Problems.Fail(at, "cannot list the rule folder: "+cause.Error(), "make it a readable folder")
		return l.lastHeld(folder)
	}
	var paths []string
	for _, entry := range entries {
		if path := filepath.Join(folder.Name, entry.Name()); !isFolder(path, entry) {
			paths = append(paths, path)
		}
	}
	return paths
}

func (l *Loader) lastHeld(folder Path) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(l.lastGood)), func(path string) bool {
		return filepath.Dir(path) != filepath.Clean(folder.Name)
	})
}

func isFolder(path string, entry fs.DirEntry) bool {
	if entry.Type()&fs.ModeSymlink == 0 {
		return entry.IsDir()
	}
	target, err := os.Stat(path)
	return err == nil && target.IsDir()
}

// Admit counts a rule against maxRules. At the first refusal it reports the
// problem; the front end should then stop reading.
func (l *Loader) Admit(rule *Rule) bool {
	l.admitted++
	if l.admitted == maxRules+1 {
		l.Problems.Fail(rule.Position, "more than 100,000 rules: this one and all after it are not loaded", "merge or remove rules")
	}
	return l.admitted <= maxRules
}

// AdmitFiles returns the paths to read, of files that hold a rule each. If
// there are too many it says so before any is read, and keeps only those that
// were loaded before.
func (l *Loader) AdmitFiles(paths []string) []string {
	if len(paths) <= maxRules {
		return paths
	}
	l.Problems.Fail(Position{File: filepath.Dir(paths[maxRules])},
		fmt.Sprintf("%d rule files are more than the limit of 100,000 rules: only those already in force are loaded", len(paths)),
		"merge or remove rules")
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		_, had := l.lastGood[path]
		return !had
	})
}
