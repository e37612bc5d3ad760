// Package acpid is the front end for acpid's rule files: one rule a file, in
// key=value lines. Beside event= and action= it takes the keys that name
// events, set conditions and shape the action.
package acpid

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
)

const language rules.Language = "acpid"

// Load reads one rule from each file, in the order given. A rule whose action
// is dropAction hides the events that it matches.
func Load(l *rules.Loader, paths []string, dropAction string) *rules.Book {
	book := &rules.Book{Language: language, Read: read}
	s := newLoadState(dropAction)
	s.forUser = l.ForUser
	for _, path := range l.AdmitFiles(loadable(paths, &l.Problems)) {
		rule := rules.Parse(l, rules.Path{Name: path}, func(text string) (*rules.Rule, rules.Problems) {
			return s.parse(path, text)
		})
		if rule == nil {
			continue
		}
		if !l.Admit(rule) {
			break
		}
		book.Rules = append(book.Rules, rule)
	}
	return book
}

// loadable returns the paths whose names a rule may have.
func loadable(paths []string, problems *rules.Problems) []string {
	kept := make([]string, 0, len(paths))
	for _, path := range paths {
		switch name := filepath.Base(path); {
		case !strings.ContainsFunc(name, isForeignToName):
			kept = append(kept, path)
		case (name == "acpid.conf" || name == "acpid.map") && holdsBusyboxLines(path):
			problems.Warn(rules.Position{File: path}, "the file is skipped: it is in the form of busybox's acpid", busyboxCure)
		case !isIgnoredName(name):
			problems.Warn(rules.Position{File: path}, "the file is skipped: a rule's name may hold only letters, digits, _ and -", renameCure(name))
		}
	}
	return kept
}

func holdsBusyboxLines(path string) bool {
	text, _ := textfile.Read(path)
	return isBusyboxFile(splitLines(text))
}

func read(ev *event.Event) []rules.Reading {
	return []rules.Reading{{Event: ev, Text: ev.Line}}
}

func isForeignToName(r rune) bool { return !isAlphanumeric(r) && r != '_' && r != '-' }

func isAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

// isIgnoredName reports whether an editor, a package manager or a person gave a
// file its name so that it would not load.
func isIgnoredName(name string) bool {
	suffix := strings.ToLower(filepath.Ext(name))
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "#") || strings.HasSuffix(name, "~") ||
		isReadme(name) || strings.HasPrefix(suffix, ".dpkg-") || strings.HasPrefix(suffix, ".ucf-") ||
		slices.Contains([]string{
			".rpmnew", ".rpmsave", ".rpmorig", ".pacnew", ".pacsave", ".bak", ".backup", ".old", ".orig",
			".rej", ".save", ".swp", ".tmp", ".disabled", ".off", ".example", ".sample", ".md",
		}, suffix)
}

func isReadme(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "README") }

func renameCure(name string) string {
	if filepath.Ext(name) == ".sh" {
		return "move the script out of this folder, and name it in a rule's action="
	}
	words := strings.FieldsFunc(strings.TrimSuffix(name, filepath.Ext(name)), isForeignToName)
	if len(words) == 0 {
		return "rename it"
	}
	return fmt.Sprintf("rename it to %q", strings.Join(words, "-"))
}
