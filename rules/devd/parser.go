package devd

import (
	"fmt"
	"maps"
	"path/filepath"
	"strconv"
	"strings"

	"acpid-ng/internal/task"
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
	// failed is set at a statement's first error. The rest is read for its tests, but not reported.
	failed bool
}

// parse reads a file's text, and adds its settings to earlier ones.
func parse(path, text string, earlier *fileTree) (file, rules.Problems) {
	p := &parser{file: file{settings: settings{}, growth: earlier.growth}, commands: &earlier.commands, patterns: map[string]*pattern{}}
	maps.Copy(p.settings, earlier.settings)
	p.lexer = lexer{Cursor: scan.Start(path, text), problems: &p.problems}
	for p.advance(); p.token.kind != endOfFile; p.failed = false {
		p.topLevel()
	}
	for _, s := range p.statements {
		p.compile(s)
	}
	sortByPosition(p.problems)
	return p.file, p.problems
}

func (p *parser) topLevel() {
	if first := p.token; first.kind == stray {
		p.advance()
		if !p.atKeyword(topKeywords) || p.token.at.Line != first.at.Line {
			warnOfStray(&p.problems, first)
			return
		}
		p.fail(first.at, fmt.Sprintf("%s stands before this statement", first), "remove it, or start a comment with #")
	}
	at, keyword := p.token.at, p.headKeyword()
	if p.atKeyword(topKeywords) {
		keyword = p.token.text
	}
	if _, exact := p.keyword("a statement", topKeywords); !exact {
		p.advance()
	}
	switch keyword {
	case "":
		p.skipTo(topKeywords)
	case "options":
		p.block(optionKeywords, p.option)
	default:
		p.statement(keyword, at)
	}
}

// block reads "{ ITEM; ITEM; };", and returns the number of items. An item starts with
// one of the keywords, and reports whether it could be read.
func (p *parser) block(keywords []string, item func() bool) (items int) {
	opening := p.token
	if _, opened := p.expect(p.token.is("{"), p.token.at, `"{"`, "put the substatements in braces"); !opened {
		p.skipTo(keywords, "{", "}")
		if p.token.is("{") {
			p.advance()
		}
	}
	for ; p.atKeyword(keywords) || !p.token.is("}") && !p.atNextStatement(); items++ {
		if read := item(); !read {
			p.skipTo(keywords, "}")
		}
	}
	p.expect(p.token.is("}"), p.token.at, `"}"`, fmt.Sprintf(`close the block of line %d with "};"`, opening.at.Line))
	closed := p.semicolon()
	if p.atKeyword(keywords) {
		p.fail(p.token.at, fmt.Sprintf("%s stands after the end of its block", p.token), `move it before the "};"`)
		closed = false
	}
	if !closed {
		p.skipTo(nil)
	}
	return items
}

// value reads the string that ends an item, and its semicolon. If that is missing,
// the string counts only where it plainly has not run on past a missing quote.
func (p *parser) value(what string, keywords []string) (value token, read bool) {
	value, read = p.quoted(what)
	if !read {
		return value, false
	}
	ended := p.semicolon()
	return value, ended || !strings.ContainsAny(value.text, ";\n") && (p.token.is("}") || p.atKeyword(keywords))
}

func (p *parser) option() bool {
	keyword, read := p.keyword("an option", optionKeywords)
	if !read {
		return false
	}
	if keyword.text == "set" {
		return p.setting()
	}
	path, read := p.value("a path", optionKeywords)
	if read && keyword.text == "directory" {
		if !filepath.IsAbs(path.text) {
			path.text = filepath.Join(filepath.Dir(path.at.File), path.text)
		}
		p.directories = append(p.directories, path.text)
	}
	return read
}

func (p *parser) setting() bool {
	isName := p.token.kind == word && isLetter(p.token.text[0])
	name, read := p.expect(isName, p.token.at, "a variable's name", "start it with a letter, and leave it unquoted")
	if !read {
		return false
	}
	value, read := p.value("the variable's value", optionKeywords)
	if !read {
		return false
	}
	if old, wasSet := p.settings[name.text]; wasSet && old != value.text {
		p.patterns = map[string]*pattern{}
	}
	p.settings[name.text] = value.text
	return true
}

// statement keeps a faulty statement too, with the tests that can be read, so that it still outranks.
func (p *parser) statement(keyword string, at rules.Position) {
	belowAll := p.token.kind == stray && p.token.text == "-"
	// A priority that is too large counts as the highest, and one that is no number as 0.
	priority, err := strconv.ParseUint(p.token.text, 10, 64)
	p.expect(p.token.kind == word && err == nil, p.token.at, "a priority", "write a decimal number, as in "+keyword+" 0 {")
	s := &statement{form: formOf(keyword), priority: priority, rule: rules.Rule{Position: at}}
	items := p.block(statementKeywords, func() bool { return p.substatement(s) })
	for i, action := range s.actions {
		if len(s.actions) > 1 && p.commands.HasSyntaxError(&s.rule.Plan.Steps[i]) {
			p.fail(action.at, "the other actions would run without this one", "correct its syntax")
		}
	}
	s.rule.Refused = p.failed
	switch {
	case items > 0 && !belowAll:
		p.statements = append(p.statements, s)
	case !p.failed:
		p.problems.Warn(at, "this statement is empty, so it is ignored", "fill it in, or remove it")
	}
}

func (p *parser) substatement(s *statement) bool {
	keyword, read := p.keyword("a substatement", statementKeywords)
	variable := keyword
	if keyword.text == "match" {
		variable, read = p.quoted("a variable's name")
	}
	if !read {
		return false
	}
	value, read := p.value("the value for "+keyword.text, statementKeywords)
	switch {
	case !read:
	case keyword.text == "action":
		p.action(s, value)
	case keyword.text == "media-type":
		if t := newMediaTest(value); t != nil {
			s.tests = append(s.tests, t)
		} else {
			p.fail(value.at, fmt.Sprintf("there is no media type %.64q", value.text), "write Ethernet, 802.11, ATM or unknown")
		}
	default:
		if made := p.pattern(value); made != nil {
			s.tests = append(s.tests, &patternTest{pattern: made, variable: variable.text, written: value.text, at: value.at})
		}
	}
	return read
}

func (p *parser) action(s *statement, command token) {
	if p.failed {
		return
	}
	step := task.Step{Op: task.RunShell, Source: command.text, Command: actionTemplate(command.text)}
	p.failed = p.commands.Check(&p.problems, command.at, &step, task.NoTools)
	s.actions, s.rule.Plan.Steps = append(s.actions, command), append(s.rule.Plan.Steps, step)
}
