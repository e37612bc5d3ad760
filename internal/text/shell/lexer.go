package shell

import "strings"

// construct is a piece of shell syntax that has a start and an end.
type construct uint8

const (
	commands construct = iota // the whole script, or $(...)
	singleQuotes
	doubleQuotes
	backquotes
	braces     // ${...}
	arithmetic // $((...)), and bash's ((...)) and $[...]
	comment
	hereBody
)

// frame is a construct that is open.
type frame struct {
	construct   construct
	list        *commandList  // commands: its own; others: the nearest enclosing
	inner       *lexer        // backquotes: reads the text once it is unescaped
	here        *hereDocument // hereBody
	quoted      bool          // braces, backquotes: within double quotes
	afterDollar bool          // singleQuotes: $'...'
	part        bracePart     // braces
	brackets    string        // arithmetic: the pair that nests
	depth       int           // arithmetic: open brackets; braces: length of the name
	evaluated   bool          // it lies within arithmetic
	inHere      bool          // it is, or lies within, a here-document
}

// isEvaluated reports whether text at this point of f is read as arithmetic.
func (f *frame) isEvaluated() bool {
	return f.evaluated || f.construct == arithmetic || f.construct == braces && f.part < braceWord
}

// pending is syntax whose meaning depends on the next byte.
type pending uint8

const (
	nonePending pending = iota
	afterBackslash
	afterDollar
	afterName // $name
)

// lexer follows the quoting of shell source, one byte at a time.
//
// mvdan.cc/sh/v3/syntax cannot replace it. That parser gives no tree for some
// commands that dash and bash both run, such as one with a Latin-1 file name
// or a here-document that ends with the script. Their values need quoting too.
type lexer struct {
	stack     []frame
	pending   pending
	previous  byte   // the byte before this one; 0 after a value or an escape
	source    []byte // what was fed, with quoted here-documents made unquoted
	nesting   int    // how many shells read the text before this one
	ambiguous bool   // $'...\' has been read, which ends the quotes for dash but not for bash
}

func newLexer(nesting int) *lexer {
	return &lexer{stack: []frame{{list: &commandList{nesting: nesting}}}, nesting: nesting}
}

func (l *lexer) top() *frame { return &l.stack[len(l.stack)-1] }

func (l *lexer) pop() { l.stack = l.stack[:len(l.stack)-1] }

func (l *lexer) push(f frame) {
	if f.list == nil {
		f.list, f.evaluated = l.top().list, l.top().isEvaluated()
	}
	f.inHere = l.top().inHere || f.construct == hereBody
	l.stack = append(l.stack, f)
}

// takeSource returns the source fed since the last call.
func (l *lexer) takeSource() string {
	source := string(l.source)
	l.source = l.source[:0]
	return source
}

func (l *lexer) feedAll(source string) {
	for i := range len(source) {
		l.feed(source[i])
	}
}

func (l *lexer) feed(c byte) {
	l.source = append(l.source, c)
	was := l.pending
	l.pending = nonePending
	switch {
	case was == afterBackslash:
		l.escaped(c)
		c = 0
	case was == afterDollar && l.dollar(c):
	case was == afterName && isNameByte(c):
		l.pending = afterName
	default:
		l.step(c)
	}
	l.previous = c
}

func (l *lexer) step(c byte) {
	switch f := l.top(); f.construct {
	case commands:
		l.stepCommands(c)
	case singleQuotes:
		if c == '\'' {
			l.checkClosingQuote()
			l.pop()
		} else {
			l.literal(c)
		}
	case doubleQuotes:
		if c == '"' {
			l.pop()
		} else if !l.startExpansion(c) {
			l.literal(c)
		}
	case backquotes:
		switch c {
		case '`':
			l.pop()
		case '\\':
			l.pending = afterBackslash
		default:
			f.inner.feed(c)
		}
	case braces:
		l.stepBraces(c)
	case arithmetic:
		l.stepArithmetic(c)
	case comment:
		if c == '\n' {
			l.pop()
			l.step(c)
		}
	case hereBody:
		l.stepHereBody(c)
	}
}

// checkClosingQuote sets ambiguous if dash and bash would disagree on whether
// a single quote at this point closes the quotes.
func (l *lexer) checkClosingQuote() {
	l.ambiguous = l.ambiguous || l.top().afterDollar && l.previous == '\\'
}

// literal adds c to the current word, unless c is inside an expansion.
func (l *lexer) literal(c byte) {
	f := l.top()
	if f.construct == singleQuotes || f.construct == doubleQuotes {
		f = &l.stack[len(l.stack)-2]
	}
	if f.construct == commands {
		f.list.add(c)
	}
}

// inDoubleQuotes reports whether an expansion that starts here is quoted.
func (l *lexer) inDoubleQuotes() bool {
	f := l.top()
	return f.construct == doubleQuotes || f.construct == hereBody || f.construct == braces && f.quoted
}

// startExpansion handles the bytes that are special in all but single quotes.
func (l *lexer) startExpansion(c byte) bool {
	switch c {
	case '\\':
		l.pending = afterBackslash
	case '$':
		l.top().list.markComputed()
		l.pending = afterDollar
	case '`':
		l.top().list.markComputed()
		l.push(frame{construct: backquotes, inner: newLexer(l.nesting), quoted: l.top().construct == doubleQuotes})
	default:
		return false
	}
	return true
}

func (l *lexer) startQuotes(c byte) bool {
	switch c {
	case '\'':
		l.push(frame{construct: singleQuotes, afterDollar: l.previous == '$'})
	case '"':
		l.push(frame{construct: doubleQuotes})
	default:
		return false
	}
	return true
}

// escaped handles the byte after a backslash.
func (l *lexer) escaped(c byte) {
	f := l.top()
	switch {
	case c == '\n': // a continued line
		return
	case f.construct == backquotes:
		if !oneOf(c, hereSpecials) && (c != '"' || !f.quoted) {
			f.inner.feed('\\')
		}
		f.inner.feed(c)
		return
	case f.construct == commands:
		f.list.markQuoted()
	case f.construct == hereBody:
		f.here.altered = true
	case !oneOf(c, doubleQuoteSpecials):
		l.literal('\\')
	}
	l.literal(c)
}

// dollar handles the byte after a $, and reports whether it belongs to it.
func (l *lexer) dollar(c byte) bool {
	switch {
	case c == '(':
		l.push(frame{list: &commandList{nesting: l.nesting}})
	case c == '{':
		l.push(frame{construct: braces, quoted: l.inDoubleQuotes()})
	case c == '[':
		l.push(frame{construct: arithmetic, brackets: "[]", depth: 1})
	case isDigit(c) || oneOf(c, "@*#?-$!"):
	case isNameByte(c):
		l.pending = afterName
	default:
		l.literal('$')
		return false
	}
	return true
}

func (l *lexer) stepArithmetic(c byte) {
	switch f := l.top(); c {
	case f.brackets[0]:
		f.depth++
	case f.brackets[1]:
		if f.depth--; f.depth == 0 {
			l.pop()
		}
	default:
		l.startExpansion(c)
	}
}

// bracePart is a part of ${name:-word} and its kin.
type bracePart uint8

const (
	braceName bracePart = iota
	braceColon
	braceIndex // bash's ${name[index]}
	braceRange // bash's ${name:offset:length}
	braceWord
	bracePattern
)

func (l *lexer) stepBraces(c byte) {
	f := l.top()
	switch {
	case c == '}':
		l.pop()
		return
	case f.part == braceName && (f.depth == 0 || isNameByte(c)):
		f.depth++
		return
	case f.part <= braceColon && oneOf(c, "-=?+"):
		f.part = braceWord
	case f.part == braceName && c == ':':
		f.part = braceColon
	case f.part == braceName && c == '[':
		f.part = braceIndex
	case f.part == braceName:
		f.part = bracePattern
	case f.part == braceColon:
		f.part = braceRange
	case f.part == braceIndex && c == ']':
		f.part = braceName
	}
	if c == '\'' && f.quoted && f.part != bracePattern {
		return // an ordinary character in "${name:-it's}"
	}
	if !l.startQuotes(c) {
		l.startExpansion(c)
	}
}

// completePending finishes a $, $name or \ so that it cannot take in a value
// that follows, and returns the source it added. A $ stays a dollar sign, and
// a backslash acts as it would before a letter.
func (l *lexer) completePending() string {
	var prefix string
	switch l.pending {
	case nonePending:
	case afterDollar:
		prefix = `{0+\$}`
	case afterName:
		prefix = emptyExpansion
	case afterBackslash:
		prefix = "\n"
		if l.inDoubleQuotes() || l.top().construct == backquotes {
			prefix = `\`
		}
	}
	l.feedAll(prefix)
	l.source = l.source[:0]
	return prefix
}

// value moves past a value and returns its context. ahead is the source that follows it.
func (l *lexer) value(split bool, ahead string) valueContext {
	prefix := l.completePending()
	l.checkClosingQuote() // quoting the value may write one
	l.previous = 0
	f := l.top()
	if f.construct == backquotes {
		v := f.inner.value(split, ahead)
		v.prefix = prefix + escape(v.prefix, backquoteSpecials)
		v.backquotes++
		v.ambiguous = v.ambiguous || l.ambiguous
		v.inHere = v.inHere || f.inHere
		return v
	}
	v := valueContext{prefix: prefix, quoting: l.quoting(), inHere: f.inHere, ambiguous: l.ambiguous}
	switch v.quoting {
	case ignored:
		return v
	case hereText:
		v.mayBeSyntax = !f.here.altered
		f.here.altered = true
		return v
	default:
		f.list.addValue(&v, split, ahead)
	}
	v.numeric = v.numeric || f.isEvaluated()
	return v
}

func (l *lexer) quoting() quoting {
	switch f := l.top(); {
	case f.construct == singleQuotes:
		return singleQuoted
	case f.construct == doubleQuotes && l.stack[len(l.stack)-2].quoted:
		return innerQuoted
	case f.construct == doubleQuotes:
		return doubleQuoted
	case f.construct == comment:
		return ignored
	case f.construct == hereBody:
		return hereText
	case f.construct == arithmetic, f.construct == braces && f.part < braceWord:
		return arithmeticText
	case f.construct == braces && f.quoted:
		return quotedOperand
	default:
		return unquoted
	}
}

// unclosed names the innermost construct that needs closing.
func (l *lexer) unclosed() string {
	for i := len(l.stack) - 1; i > 0; i-- {
		switch l.stack[i].construct {
		case singleQuotes:
			return "single quote"
		case doubleQuotes:
			return "double quote"
		case backquotes:
			return "backquote"
		case commands:
			return "$(...) substitution"
		case braces:
			return "${...} substitution"
		case arithmetic:
			return "$((...)) substitution"
		case comment, hereBody: // the end of the script closes these
		}
	}
	return ""
}

// firstProgram ends the script, and returns its first command if that is a program.
func (l *lexer) firstProgram() string {
	list := l.stack[0].list
	list.endWord()
	if l.unclosed() != "" || IsBuiltin(list.first) || strings.HasPrefix(list.first, "-") {
		return ""
	}
	return list.first
}
