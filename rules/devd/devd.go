// Package devd is the front end for FreeBSD's devd.conf: it parses the files,
// and words events as FreeBSD's kernel would.
package devd

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

const language rules.Language = "devd"

// Load reads a devd.conf and the directories that it names.
func Load(l *rules.Loader, conf rules.Path) *rules.Book {
	tree := fileTree{loader: l, seen: map[string]bool{}}
	tree.read(conf)
	v := &vocabulary{settings: tree.settings}
	book := &rules.Book{Language: language, Read: v.read, FirstOnly: true}

	names := map[string]bool{}
	var admitted []*statement
	for _, s := range tree.statements {
		s.rule.Name = uniqueName(s.rule.Position, names)
		if !l.Admit(&s.rule) {
			break
		}
		s.bind(v, &l.Problems)
		admitted = append(admitted, s)
	}
	slices.SortStableFunc(admitted, func(a, b *statement) int { return cmp.Compare(b.priority, a.priority) })
	for _, s := range admitted {
		book.Rules = append(book.Rules, &s.rule)
	}
	return book
}

// A fileTree gathers what a file and the directories that it leads to hold.
type fileTree struct {
	loader *rules.Loader
	// seen holds real paths, so that nothing is read twice.
	seen       map[string]bool
	settings   settings
	statements []*statement
}

func (t *fileTree) read(conf rules.Path) {
	directories := t.readFile(conf)
	for ; len(directories) > 0; directories = directories[1:] {
		if !t.firstVisit(directories[0]) {
			continue
		}
		for _, path := range t.loader.List(rules.Path{Name: directories[0], Optional: true}) {
			// An editor's lock on x.conf is a dangling link called .#x.conf.
			if strings.HasSuffix(path, ".conf") && !strings.HasPrefix(filepath.Base(path), ".") {
				directories = append(directories, t.readFile(rules.Path{Name: path, Optional: true})...)
			}
		}
	}
}

// readFile returns the directories that the file names.
func (t *fileTree) readFile(path rules.Path) []string {
	if !t.firstVisit(path.Name) {
		return nil
	}
	f := rules.Parse(t.loader, path, func(text string) (file, rules.Problems) {
		return parse(path.Name, text, maps.Clone(t.settings))
	})
	if f.settings != nil {
		t.settings = f.settings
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

// uniqueName is devd-LINE for devd.conf, and devd-NAME-LINE for NAME.conf.
func uniqueName(at rules.Position, taken map[string]bool) string {
	name := "devd-"
	if base := strings.TrimSuffix(filepath.Base(at.File), ".conf"); base != "devd" {
		name += base + "-"
	}
	name += strconv.Itoa(at.Line)
	if taken[name] && at.Column > 1 {
		name += "-" + strconv.Itoa(at.Column)
	}
	unique := name
	for n := 2; taken[unique]; n++ {
		unique = name + "." + strconv.Itoa(n)
	}
	taken[unique] = true
	return unique
}

// bind gives the statement its vocabulary, and works out which events can fire it.
func (s *statement) bind(v *vocabulary, problems *rules.Problems) {
	s.vocabulary, s.rule.Trigger = v, s
	// A statement that only swallows events is no reason to listen for them.
	if len(s.rule.Plan.Steps) == 0 {
		return
	}
	for _, w := range wordings() {
		if !s.canMatch(w) {
			continue
		}
		if !slices.Contains(s.rule.Events, w.event) {
			s.rule.Events = append(s.rule.Events, w.event)
		}
		if w.threshold.Level > 0 {
			s.rule.Thresholds = append(s.rule.Thresholds, w.threshold)
		}
	}
	if len(s.rule.Events) == 0 {
		problems.Warn(s.rule.Position, "no Linux source can fire this statement",
			"look its event up in the manual's devd.md, or fire it with acpictl inject --devd")
	}
	s.rule.Events = append(s.rule.Events, event.MessageDevd)
}
