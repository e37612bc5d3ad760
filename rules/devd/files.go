package devd

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"acpid-ng/rules"
)

// A fileTree gathers what a file and the directories that it leads to hold.
type fileTree struct {
	loader *rules.Loader
	// seen holds real paths, so that nothing is read twice.
	seen       map[string]bool
	settings   settings
	growth     int
	statements []*statement
	commands   rules.CommandChecker
	borrowing  borrowing
}

func (t *fileTree) read(conf rules.Path, fallback []string) {
	directories := t.readFile(conf)
	if _, err := os.Stat(conf.Name); conf.Optional && os.IsNotExist(err) {
		directories = slices.Clone(fallback)
	}
	for ; len(directories) > 0; directories = directories[1:] {
		if !t.firstVisit(directories[0]) {
			continue
		}
		for _, path := range t.filesIn(directories[0]) {
			directories = append(directories, t.readFile(rules.Path{Name: path, Optional: true})...)
		}
	}
	for _, unread := range fallback {
		if conf.Optional && t.firstVisit(unread) && len(t.filesIn(unread)) > 0 {
			t.loader.Problems.Warn(rules.Position{File: unread}, "the folder's files are not read, since "+conf.Name+" does not name it",
				`add options { directory "`+unread+`"; }; to that file, or remove them`)
		}
	}
}

func (t *fileTree) filesIn(directory string) []string {
	return slices.DeleteFunc(t.loader.List(rules.Path{Name: directory, Optional: true}), func(path string) bool {
		// An editor's lock on x.conf is a dangling link called .#x.conf.
		return !strings.HasSuffix(path, ".conf") || strings.HasPrefix(filepath.Base(path), ".")
	})
}

// readFile returns the directories that the file names.
func (t *fileTree) readFile(path rules.Path) []string {
	if !t.firstVisit(path.Name) {
		return nil
	}
	f := rules.Parse(t.loader, path, func(text string) (file, rules.Problems) {
		t.borrowing.note(path.Name, text)
		return parse(path.Name, text, t)
	})
	if f.settings != nil {
		t.settings, t.growth = f.settings, f.growth
	}
	t.statements = append(t.statements, f.statements...)
	return f.directories
}

func (t *fileTree) firstVisit(path string) bool {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	first := !t.seen[path]
	t.seen[path] = true
	return first
}
