package config

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/devd"
	"acpid-ng/rules/pwraction"
)

// A target is a file or folder that the user asked to have checked.
type target struct {
	path     string
	language rules.Language
}

// LoadPaths reads only the given files and folders, and those of the flags
// from AddFlags that are set in flags. Each path is read as language or, if
// that is empty, as its name or text suggests.
func (c *Config) LoadPaths(paths []string, language rules.Language, flags *pflag.FlagSet) *rules.Set {
	var targets []target
	for _, f := range c.pathFlags() {
		if flags.Changed(f.name) {
			targets = append(targets, target{f.path.Name, f.language})
		}
	}
	for _, path := range paths {
		t := target{path, language}
		if language == "" {
			t.language = languageOf(path)
		}
		targets = append(targets, t)
	}
	return c.loadTargets(targets)
}

func (c *Config) loadTargets(targets []target) *rules.Set {
	l := c.newLoader(nil)
	files := map[rules.Language][]string{}
	seen := map[target]bool{}
	for _, t := range targets {
		for _, file := range t.files(l) {
			if one := (target{file, t.language}); !seen[one] {
				seen[one] = true
				files[t.language] = append(files[t.language], file)
			}
		}
	}
	books := []*rules.Book{acpid.Load(l, files[acpidRules], c.DropAction)}
	warnOfUnread(l, targets, books[0])
	for _, file := range files[devdConf] {
		books = append(books, devd.Load(l, rules.Path{Name: file}))
	}
	for _, file := range files[apmdConf] {
		books = append(books, apmd.Load(l, rules.Path{Name: file}))
	}
	// Actions use the names of the last events file that was given.
	names, absent := c.PwrEvents, rules.Path{Optional: true}
	for i, file := range files[pwrEvents] {
		names = rules.Path{Name: file}
		if i < len(files[pwrEvents])-1 || len(files[pwrActions]) == 0 {
			pwraction.Load(l, absent, names)
		}
	}
	for _, file := range files[pwrActions] {
		books = append(books, pwraction.Load(l, rules.Path{Name: file}, names))
	}
	return l.Finish(books...)
}

// warnOfUnread warns of a file that the user named but that gave neither a rule
// nor a problem. Backups and the like within a folder get no such warning.
func warnOfUnread(l *rules.Loader, targets []target, book *rules.Book) {
	seen := map[string]bool{}
	for _, rule := range book.Rules {
		seen[rule.Position.File] = true
	}
	for _, problem := range l.Problems {
		seen[filepath.Clean(problem.File)] = true
	}
	for _, t := range targets {
		if t.language == acpidRules && !seen[filepath.Clean(t.path)] && !isFolder(t.path) {
			l.Problems.Warn(rules.Position{File: t.path}, "the file gives no rule: it holds none, or its name sets it aside",
				"write a rule in it, and name it with only letters, digits, _ and -")
		}
	}
}

// files lists what there is to read at the target.
func (t target) files(l *rules.Loader) []string {
	if _, err := os.Lstat(t.path); os.IsNotExist(err) {
		l.Problems.Fail(rules.Position{File: t.path}, "there is no such file or folder", "correct the path")
		return nil
	}
	if !isFolder(t.path) {
		return []string{filepath.Clean(t.path)}
	}
	files := l.List(rules.Path{Name: t.path})
	if t.language == devdConf {
		return slices.DeleteFunc(files, func(file string) bool { return filepath.Ext(file) != ".conf" })
	}
	return files
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
