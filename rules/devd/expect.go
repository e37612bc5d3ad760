package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

func (p *parser) advance() {
	p.previousEnd = p.lexer.At
	p.token = p.lexer.next()
}

func (p *parser) atKeyword(keywords []string) bool {
	return p.token.kind == word && slices.Contains(keywords, p.token.text)
}

// fail refuses the statement that is being read.
func (p *parser) fail(at rules.Position, cause, cure string) {
	if !p.failed {
		p.problems.Fail(at, cause, cure)
	}
	p.failed = true
}

// expect takes the next token if it fits, and otherwise reports an error at the position.
func (p *parser) expect(fits bool, at rules.Position, wanted, cure string) (token, bool) {
	next := p.token
	if fits {
		p.advance()
		return next, true
	}
	switch next.kind {
	case unclosed:
		p.fail(next.at, "this string never ends", `close it, or an earlier one, with "`)
		return token{}, false
	case stray:
		at, cure = next.at, strayCure(next.text)
	}
	p.fail(at, fmt.Sprintf("expected %s, but found %s", wanted, next), cure)
	return token{}, false
}

func (p *parser) keyword(what string, keywords []string) (token, bool) {
	var cure string
	if !p.atKeyword(keywords) {
		cure = "write one of " + strings.Join(keywords, ", ")
		if nearest, found := spelling.Nearest(p.token.text, keywords); found && p.token.kind == word {
			cure = fmt.Sprintf("did you mean %q?", nearest)
		}
	}
	return p.expect(p.atKeyword(keywords), p.token.at, what, cure)
}

func (p *parser) quoted(what string) (token, bool) {
	return p.expect(p.token.kind == quoted, p.token.at, what, "put it in double quotes")
}

func (p *parser) semicolon() bool {
	_, found := p.expect(p.token.is(";"), p.previousEnd, `";"`, "end each statement and substatement with a semicolon")
	return found
}

// headKeyword returns the keyword of the statement that starts here, even if it is
// misspelt. A brace must follow, since "notify" may be a name that lacks its quotes.
func (p *parser) headKeyword() string {
	if p.token.kind != word {
		return ""
	}
	const longestHead = 3 // tokens after the keyword, as in "- 5 {"
	ahead := lexer{Cursor: p.lexer.Cursor, problems: new(rules.Problems)}
	for range longestHead {
		next := ahead.next()
		if next.is("{") {
			keyword, _ := spelling.Nearest(p.token.text, topKeywords)
			return keyword
		}
		if next.kind != word && next.kind != stray {
			break
		}
	}
	return ""
}

func (p *parser) atNextStatement() bool { return p.token.kind == endOfFile || p.headKeyword() != "" }

// skipTo passes over what follows an error, up to one of the keywords or marks, or the next statement.
func (p *parser) skipTo(keywords []string, marks ...string) {
	for !p.atKeyword(keywords) && !slices.ContainsFunc(marks, p.token.is) && !p.atNextStatement() {
		p.advance()
	}
}
