package devd

import (
	"fmt"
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
}

var (
	topKeywords       = []string{"attach", "detach", "nomatch", "notify", "options"}
	optionKeywords    = []string{"directory", "pid-file", "set"}
	statementKeywords = []string{"match", "action", "device-name", "class", "subdevice", "media-type"}
)

// A parser's methods return false once they have reported an error. The
// current statement is then skipped.
type parser struct {
	file
	lexer    lexer
	problems rules.Problems
	commands rules.CommandChecker
	// token is the next one, and previousEnd is where the one before it ends.
	token       token
	previousEnd rules.Position
}

// parse reads a file's text, and adds its settings to earlier ones.
func parse(path, text string, earlier settings) (file, rules.Problems) {
	p := &parser{file: file{settings: earlier}}
	if earlier == nil {
		p.settings = settings{}
	}
	p.lexer = lexer{Cursor: scan.Start(path, text), problems: &p.problems}
	for p.advance(); p.token.kind != endOfFile; {
		if !p.topLevel() {
			p.skipToStatement()
		}
	}
	return p.file, p.problems
}

// advance returns the next token and moves past it.
func (p *parser) advance() token {
	passed := p.token
	p.previousEnd = p.lexer.At
	p.token = p.lexer.next()
	return passed
}

func (p *parser) skipToStatement() {
	for p.token.kind != endOfFile && !p.atKeyword(topKeywords) {
		p.advance()
	}
}

func (p *parser) atKeyword(keywords []string) bool {
	return p.token.kind == word && slices.Contains(keywords, p.token.text)
}

func (p *parser) unexpected(wanted, cure string) bool {
	p.problems.Fail(p.token.at, fmt.Sprintf("expected %s, but found %s", wanted, p.token), cure)
	return false
}

func (p *parser) keyword(what string, keywords []string) (token, bool) {
	if p.atKeyword(keywords) {
		return p.advance(), true
	}
	cure := "write one of " + strings.Join(keywords, ", ")
	if nearest, found := spelling.Nearest(p.token.text, keywords); found && p.token.kind == word {
		cure = fmt.Sprintf("did you mean %q?", nearest)
	}
	return token{}, p.unexpected(what, cure)
}

func (p *parser) quoted(what string) (token, bool) {
	if p.token.kind != quoted {
		return token{}, p.unexpected(what, "put it in double quotes")
	}
	return p.advance(), true
}

func (p *parser) semicolon() bool {
	if !p.token.is(";") {
		p.problems.Fail(p.previousEnd, fmt.Sprintf(`expected ";", but found %s`, p.token),
			"end each statement and substatement with a semicolon")
		return false
	}
	p.advance()
	return true
}

// block reads "{ ITEM; ITEM; };".
func (p *parser) block(item func() bool) bool {
	if !p.token.is("{") {
		return p.unexpected(`"{"`, "put the substatements in braces")
	}
	opening := p.advance()
	for !p.token.is("}") {
		if p.token.kind == endOfFile || p.atKeyword(topKeywords) {
			return p.unexpected(`"}"`, fmt.Sprintf(`close the block of line %d with "};"`, opening.at.Line))
		}
		if !item() || !p.semicolon() {
			return false
		}
	}
	p.advance()
	return p.semicolon()
}

func (p *parser) topLevel() bool {
	keyword, ok := p.keyword("a statement", topKeywords)
	switch {
	case !ok:
		return false
	case keyword.text == "options":
		return p.block(p.option)
	default:
		return p.statement(keyword)
	}
}

func (p *parser) option() bool {
	keyword, ok := p.keyword("an option", optionKeywords)
	if !ok {
		return false
	}
	if keyword.text == "set" {
		return p.setting()
	}
	path, ok := p.quoted("a path")
	if ok && keyword.text == "directory" {
		if !filepath.IsAbs(path.text) {
			path.text = filepath.Join(filepath.Dir(path.at.File), path.text)
		}
		p.directories = append(p.directories, path.text)
	}
	return ok
}

func (p *parser) setting() bool {
	if p.token.kind != word || !isLetter(p.token.text[0]) {
		return p.unexpected("a variable's name", "start it with a letter, and leave it unquoted")
	}
	name := p.advance()
	value, ok := p.quoted("the variable's value")
	if ok {
		p.settings[name.text] = value.text
	}
	return ok
}

func (p *parser) statement(keyword token) bool {
	priority, err := strconv.ParseUint(p.token.text, 10, 64)
	if p.token.kind != word || err != nil {
		return p.unexpected("a priority", "write a decimal number, as in "+keyword.text+" 0 {")
	}
	p.advance()
	s := &statement{form: formOf(keyword.text), priority: priority, rule: rules.Rule{Position: keyword.at}}
	if !p.block(func() bool { return p.substatement(s) }) {
		return false
	}
	if len(s.tests) == 0 && len(s.rule.Plan.Steps) == 0 {
		p.problems.Warn(keyword.at, "this statement is empty, so it is ignored", "fill it in, or remove it")
	} else {
		p.statements = append(p.statements, s)
	}
	return true
}

func (p *parser) substatement(s *statement) bool {
	keyword, ok := p.keyword("a substatement", statementKeywords)
	variable := keyword
	if ok && keyword.text == "match" {
		variable, ok = p.quoted("a variable's name")
	}
	if !ok {
		return false
	}
	value, ok := p.quoted("the value for " + keyword.text)
	switch {
	case !ok:
		return false
	case keyword.text == "action":
		step := task.Step{Op: task.RunShell, Source: value.text, Command: actionTemplate(value.text)}
		p.commands.Check(&p.problems, value.at, &step, task.NoTools)
		s.rule.Plan.Steps = append(s.rule.Plan.Steps, step)
	case keyword.text == "media-type":
		s.tests = append(s.tests, newMediaTest(value, &p.problems))
	default:
		test, ok := newPatternTest(variable.text, value, p.settings, &p.problems)
		if !ok {
			return false
		}
		s.tests = append(s.tests, test)
	}
	return true
}
