package timeline

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
)

const (
	undoSuffix = ":undo"
	// maxProblems keeps a file that is no timeline from filling the screen.
	maxProblems = 20
)

// A Reader reads timelines, and loads each set of rules once for all of them.
type Reader struct {
	opts Options
	// sets has the rules by their paths. The rule flags' have no path.
	sets map[string]*rules.Set
	// Skipped has the warnings about the files and folders that have given no rule.
	Skipped rules.Problems
}

// NewReader loads nothing yet.
func NewReader(opts Options) *Reader { return &Reader{opts: opts, sets: map[string]*rules.Set{}} }

// A parser reads one timeline.
type parser struct {
	*Reader
	timeline *Timeline
	// at is the line in hand.
	at       rules.Position
	problems rules.Problems
	// booted is set from the first line that needs a running machine.
	booted bool
	span   time.Duration
	// loaded has all the rules that the timeline uses.
	loaded []*rules.Set
	// mentions are the actions that lines have named.
	mentions []mention
}

type mention struct {
	action string
	at     rules.Position
	// ofCommand is set if the line says how its command behaves.
	ofCommand bool
}

// Read reads a file's text. It returns nil and the errors if the timeline or its rules have any.
func (r *Reader) Read(file, text string) (*Timeline, rules.Problems) {
	t := &Timeline{file: file, user: r.opts.User}
	p := &parser{Reader: r, timeline: t, at: rules.Position{File: file}}
	for written := range strings.SplitSeq(text, "\n") {
		p.at.Line++
		words, closed := textfile.Words(written, true)
		switch {
		case len(p.problems) >= maxProblems:
			return nil, p.problems
		case !closed:
			p.fail("a quote is left open", "close it, or write \\ before a quote that is meant as text")
		case len(words) > 0:
			t.lines = append(t.lines, p.parseLine(words))
		}
	}
	if len(t.lines) == 0 && p.problems == nil {
		p.problems.Fail(rules.Position{File: file}, "the timeline is empty", "write a line such as lid.close")
	}
	if t.rules == nil {
		t.rules = p.load(nil)
	}
	if p.problems == nil {
		p.checkMentions()
	}
	if p.problems != nil {
		return nil, p.problems
	}
	if last := t.lines[len(t.lines)-1]; !p.booted {
		t.lines = append(t.lines, line{number: last.number, boots: true, play: func(*player) {}})
	}
	return t, nil
}

func (p *parser) fail(cause, cure string) { p.problems.Fail(p.at, cause, cure) }

// load returns the rules of some files and folders or, with none, those of the rule flags.
func (p *parser) load(paths []string) *rules.Set {
	key := strings.Join(paths, "\x00")
	set := p.sets[key]
	if set == nil {
		if paths == nil {
			set = p.opts.Config.Load(nil)
		} else {
			set = p.opts.Config.LoadPaths(paths, "", &pflag.FlagSet{})
		}
		p.Skipped = append(p.Skipped, skippedFiles(set)...)
		joinFolders(set)
		p.sets[key] = set
	}
	if slices.Contains(p.loaded, set) {
		return set
	}
	p.loaded = append(p.loaded, set)
	for _, problem := range set.Problems {
		if problem.Severity == rules.Error {
			p.problems = append(p.problems, problem)
		}
	}
	return set
}

// skippedFiles leaves the other warnings to acpictl check. Most are about programs, which a timeline does not run.
func skippedFiles(set *rules.Set) rules.Problems {
	hasRule := map[string]bool{}
	for _, rule := range set.All() {
		hasRule[rule.Position.File] = true
	}
	return slices.DeleteFunc(slices.Clone(set.Problems), func(p rules.Problem) bool { return p.Severity != rules.Warning || hasRule[p.File] })
}

// joinFolders treats the files as if they were in one folder. Rules then run in the
// order of their names, and a file can be an edit of another of that name.
func joinFolders(set *rules.Set) {
	acpidRules := set.Books[0].Rules
	slices.SortStableFunc(acpidRules, func(a, b *rules.Rule) int { return cmp.Compare(a.Name, b.Name) })
	for _, rule := range set.All() {
		rule.Position.File = filepath.Base(rule.Position.File)
		if rule.While != nil && rule.While.Undo != nil {
			rule.While.Undo.Position = rule.Position
		}
	}
}

// checkMentions comes last, since a line may name a rule that a later edit brings.
func (p *parser) checkMentions() {
	known, hasCommand := map[string]bool{}, map[string]bool{}
	for _, set := range p.loaded {
		for _, rule := range set.All() {
			known[rule.Name] = true
			hasCommand[rule.Name] = hasCommand[rule.Name] || slices.ContainsFunc(rule.Plan.Steps, task.Step.IsCommand)
			if rule.While != nil && rule.While.Undo != nil {
				known[rule.Name+undoSuffix] = true
			}
		}
	}
	for _, m := range p.mentions {
		rule := strings.TrimSuffix(m.action, undoSuffix)
		switch {
		case len(p.problems) >= maxProblems:
		case m.ofCommand && known[rule] && !hasCommand[rule]:
			p.problems.Fail(m.at, fmt.Sprintf("rule %s runs no command", rule), "remove the line: the daemon carries the rule out itself")
		case known[m.action]:
		case slices.Contains([]phase{awake, asleep, off}, phase(m.action)):
			p.problems.Fail(m.at, fmt.Sprintf("there is no rule %q", m.action), "write expect machine "+m.action)
		case known[rule]:
			p.problems.Fail(m.at, fmt.Sprintf("rule %s has nothing to undo", rule), "remove "+undoSuffix+", or give the rule undo=")
		default:
			cure := spelling.Suggest(m.action, slices.Sorted(maps.Keys(known)), "name its file in a rules line, or its folder with -c")
			p.problems.Fail(m.at, fmt.Sprintf("there is no rule %.60q", m.action), cure)
		}
	}
}
