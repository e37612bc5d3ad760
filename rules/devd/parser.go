package devd

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/scan"
)

// settings are the variables of set statements, with their text as written.
type settings map[string]string

// A file is what one file adds to the configuration.
type file struct {
	statements  []*statement
	directories []string
	// settings include those of earlier files.
	settings settings
	// growth is what patterns have gained in size, in earlier files too. See maxGrowth.
	growth int
}

var (
	topKeywords       = []string{"attach", "detach", "nomatch", "notify", "options"}
	optionKeywords    = []string{"directory", "pid-file", "set"}
	statementKeywords = []string{"match", "action", "device-name", "class", "subdevice", "media-type"}
)

type parser struct {
	file
	lexer    lexer
	problems rules.Problems
	commands *rules.CommandChecker
	// patterns holds each pattern by its written text, until a variable changes.
	patterns map[string]*pattern
	// overgrown is set once a pattern of this file has passed maxGrowth.
	overgrown bool
	// token is the next one, and previousEnd is where the one before it ends.
	token       token
	previousEnd rules.Position
	// failed is set at a statement's first error. Nothing more of it is read or reported.
	failed bool
}

// parse reads a file's text, and adds its settings to earlier ones.
func parse(path, text string, earlier *fileTree) (file, rules.Problems) {
	p := &parser{file: file{settings: settings{}, growth: earlier.growth}, commands: &earlier.commands, patterns: map[string]*pattern{}}
	maps.Copy(p.settings, earlier.settings)
	p.lexer = lexer{Cursor: scan.Start(path, text), problems: &p.problems}
	for p.advance(); p.token.kind != endOfFile; p.failed = false {
		if keyword := p.keyword("a statement", topKeywords); keyword.text == "options" {
			p.block(p.option)
		} else {
			p.statement(keyword)
		}
		for p.failed && !p.atTopLevel() {
			p.advance()
		}
	}
	p.statements = slices.DeleteFunc(p.statements, func(s *statement) bool { return !p.compile(s) })
	sortByPosition(p.problems)
	return p.file, p.problems
}

func (p *parser) advance() {
	p.previousEnd = p.lexer.At
	p.token = p.lexer.next()
}

func (p *parser) atKeyword(keywords []string) bool {
	return p.token.kind == word && slices.Contains(keywords, p.token.text)
}

func (p *parser) atTopLevel() bool { return p.token.kind == endOfFile || p.atKeyword(topKeywords) }

// expect takes the next token if it fits, and otherwise reports an error at the
// position. After any error it returns an empty token.
func (p *parser) expect(fits bool, at rules.Position, wanted, cure string) (taken token) {
	switch {
	case p.failed:
	case fits:
		taken = p.token
		p.advance()
	default:
		p.failed = true
		p.problems.Fail(at, fmt.Sprintf("expected %s, but found %s", wanted, p.token), cure)
	}
	return taken
}

func (p *parser) keyword(what string, keywords []string) token {
	var cure string
	if !p.atKeyword(keywords) {
		cure = "write one of " + strings.Join(keywords, ", ")
		if nearest, found := spelling.Nearest(p.token.text, keywords); found && p.token.kind == word {
			cure = fmt.Sprintf("did you mean %q?", nearest)
		}
	}
	return p.expect(p.atKeyword(keywords), p.token.at, what, cure)
}

func (p *parser) quoted(what string) token {
	return p.expect(p.token.kind == quoted, p.token.at, what, "put it in double quotes")
}

func (p *parser) semicolon() {
	p.expect(p.token.is(";"), p.previousEnd, `";"`, "end each statement and substatement with a semicolon")
}

// block reads "{ ITEM; ITEM; };".
func (p *parser) block(item func()) {
	opening := p.expect(p.token.is("{"), p.token.at, `"{"`, "put the substatements in braces")
	for !p.failed && !p.token.is("}") && !p.atTopLevel() {
		item()
		p.semicolon()
	}
	p.expect(p.token.is("}"), p.token.at, `"}"`, fmt.Sprintf(`close the block of line %d with "};"`, opening.at.Line))
	p.semicolon()
}

func (p *parser) option() {
	keyword := p.keyword("an option", optionKeywords)
	if keyword.text == "set" {
		isName := p.token.kind == word && isLetter(p.token.text[0])
		name := p.expect(isName, p.token.at, "a variable's name", "start it with a letter, and leave it unquoted")
		if value := p.quoted("the variable's value"); !p.failed {
			if old, wasSet := p.settings[name.text]; wasSet && old != value.text {
				p.patterns = map[string]*pattern{}
			}
			p.settings[name.text] = value.text
		}
	} else if path := p.quoted("a path"); !p.failed && keyword.text == "directory" {
		if !filepath.IsAbs(path.text) {
			path.text = filepath.Join(filepath.Dir(path.at.File), path.text)
		}
		p.directories = append(p.directories, path.text)
	}
}

func (p *parser) statement(keyword token) {
	priority, err := strconv.ParseUint(p.token.text, 10, 64)
	p.expect(p.token.kind == word && err == nil, p.token.at, "a priority", "write a decimal number, as in "+keyword.text+" 0 {")
	s := &statement{form: formOf(keyword.text), priority: priority, rule: rules.Rule{Position: keyword.at}}
	p.block(func() { p.substatement(s) })
	switch {
	case p.failed:
	case len(s.tests) == 0 && len(s.rule.Plan.Steps) == 0:
		p.problems.Warn(keyword.at, "this statement is empty, so it is ignored", "fill it in, or remove it")
	default:
		p.statements = append(p.statements, s)
	}
}

func (p *parser) substatement(s *statement) {
	keyword := p.keyword("a substatement", statementKeywords)
	variable := keyword
	if keyword.text == "match" {
		variable = p.quoted("a variable's name")
	}
	switch value := p.quoted("the value for " + keyword.text); {
	case p.failed:
	case keyword.text == "action":
		step := task.Step{Op: task.RunShell, Source: value.text, Command: actionTemplate(value.text)}
		p.commands.Check(&p.problems, value.at, &step, task.NoTools)
		s.actions, s.rule.Plan.Steps = append(s.actions, value), append(s.rule.Plan.Steps, step)
	case keyword.text == "media-type":
		s.tests = append(s.tests, newMediaTest(value, &p.problems))
	default:
		t := &patternTest{pattern: p.pattern(value), variable: variable.text, written: value.text, at: value.at}
		s.tests, p.failed = append(s.tests, t), t.pattern == nil
	}
}
