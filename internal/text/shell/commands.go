package shell

import (
	"bytes"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// word is the shell word being read.
type word struct {
	text       []byte // its literal bytes, without quotes
	started    bool
	quoted     bool
	computed   bool // it holds an expansion, a pattern or a value
	hasEquals  bool
	assignment bool
}

// redirection says what the word after a < or > is.
type redirection uint8

const (
	noRedirection redirection = iota
	toFile
	toDescriptor
	toDelimiter
)

// simpleCommand is what is known of the command being read.
type simpleCommand struct {
	named       bool   // its first word is past
	name        string // that word, if it is literal
	lastWord    string
	launcher    launcher
	reader      *lexer // reads the current word again, for eval or sh -c
	redirection redirection
}

// commandList follows the words of a script, or of one $(...).
type commandList struct {
	word
	simpleCommand
	nesting  int
	parens   int // open subshells
	cases    int // open case statements, in which a ) ends a pattern
	inTest   bool
	here     []*hereDocument // documents that start at the next newline
	first    string          // the first command word, if it is literal
	hasFirst bool
}

// stepCommands handles an unquoted byte.
func (l *lexer) stepCommands(c byte) {
	list := l.top().list
	switch {
	case c == '#' && !list.started:
		l.push(frame{construct: comment})
	case oneOf(c, " \t\n;&|<>()"):
		l.separator(c)
	case c == '-' && l.previous == '<' && list.redirection == toDelimiter:
		here := list.here[len(list.here)-1]
		here.stripTabs, here.start = true, len(l.source)
	case l.startQuotes(c):
		list.markQuoted()
	case !l.startExpansion(c):
		list.addUnquoted(c)
	}
}

// separator handles a blank or a byte of an operator.
func (l *lexer) separator(c byte) {
	list := l.top().list
	if oneOf(c, "<>") && !list.quoted && len(bytes.Trim(list.text, "0123456789")) == 0 && !list.computed {
		list.word = word{} // the 2 of 2>file
	}
	if list.started && list.redirection == toDelimiter {
		l.endDelimiter(list.here[len(list.here)-1], &list.word)
	}
	list.endWord()
	switch {
	case c == ' ' || c == '\t':
	case c == '<' && l.previous == '<' && list.redirection == toFile:
		list.redirection = toDelimiter
		list.here = append(list.here, &hereDocument{start: len(l.source)})
	case c == '&' && oneOf(l.previous, "<>"):
		list.redirection = toDescriptor
	case c == '|' && l.previous == '>':
	default:
		if list.redirection == toDelimiter { // bash's <<< has no document
			list.here = list.here[:len(list.here)-1]
		}
		l.operator(c)
	}
}

func (l *lexer) operator(c byte) {
	list := l.top().list
	switch c {
	case '<', '>':
		list.redirection = toFile
		return
	case '(':
		if !list.hasFirst || list.name == list.first {
			list.first, list.hasFirst = "", true // a subshell, or a function's definition
		}
		list.parens++
		if l.previous == '(' {
			l.startArithmetic()
		}
	case ')':
		if list.parens > 0 {
			list.parens--
		} else if list.cases == 0 && len(l.stack) > 1 {
			l.pop()
		}
	}
	list.simpleCommand = simpleCommand{}
	if c == '\n' {
		l.startHereBody()
	}
}

// startArithmetic takes back the two parentheses just read, which open (( or $((.
func (l *lexer) startArithmetic() {
	if list := l.top().list; list.parens > 1 {
		list.parens -= 2
	} else if len(l.stack) > 1 {
		l.pop()
	}
	l.push(frame{construct: arithmetic, brackets: "()", depth: 2})
}

func (c *commandList) markQuoted() { c.started, c.quoted = true, true }

func (c *commandList) markComputed() { c.started, c.computed = true, true }

func (c *commandList) addUnquoted(b byte) {
	if b == '=' && !c.hasEquals {
		c.hasEquals = true
		isName := !c.quoted && !c.computed && madeOf(string(c.text), "") && !isDigit(c.text[0])
		c.assignment = isName && (!c.named || spelling.Among(c.name, "export readonly local declare typeset"))
	}
	if oneOf(b, "*?[{~") {
		c.markComputed()
	}
	c.add(b)
}

func (c *commandList) add(b byte) {
	c.started = true
	c.text = append(c.text, b)
	if c.reader != nil && c.redirection == noRedirection {
		c.reader.feed(b)
	}
}

func (c *commandList) endWord() {
	if !c.started {
		return
	}
	w, text := c.word, string(c.text)
	c.word = word{}
	switch {
	case c.redirection != noRedirection:
		c.redirection = noRedirection
		return
	case c.named:
	case w.assignment:
		return
	default:
		c.nameCommand(text, w.computed)
	}
	c.inTest = text == "[[" || c.inTest && text != "]]"
	c.followReader(text)
	c.lastWord = text
}

// nameCommand handles a word that stands where a command's name can.
func (c *commandList) nameCommand(text string, computed bool) {
	if text == "exec" {
		return
	}
	if !spelling.Among(text, commandPrefixes) {
		c.named = true
	}
	if computed {
		text = ""
	}
	c.name = text
	if !c.hasFirst {
		c.first, c.hasFirst = text, true
	}
	if text == "case" {
		c.cases++
	} else if text == "esac" && c.cases > 0 {
		c.cases--
	}
}

// addValue adds a value to the current word, and fills in the parts of its
// context that depend on the command.
func (c *commandList) addValue(v *valueContext, split bool, ahead string) {
	v.mayBeSyntax = c.mayBeSyntax(ahead)
	v.numeric = c.redirection == toDescriptor || c.name == "let" || c.inTest && c.comparesNumbers(ahead)
	if c.reader != nil && c.redirection == noRedirection {
		inner := c.reader.value(split, ahead)
		v.reader = &inner
	} else {
		v.split = split && v.quoting == unquoted && !c.wantsOneWord()
	}
	c.markComputed()
}

// wantsOneWord reports whether a value's second word would become a command,
// a variable's name or a syntax error here.
func (c *commandList) wantsOneWord() bool {
	return c.assignment || c.inTest || c.name == "case" || c.redirection != noRedirection && !c.named
}

// mayBeSyntax reports whether an unquoted plain word could turn into syntax here:
// a keyword, a descriptor, or part of a pattern or a ~user.
func (c *commandList) mayBeSyntax(ahead string) bool {
	return !c.named && len(c.text) == 0 || c.inTest || c.computed && len(c.text) > 0 ||
		ahead != "" && oneOf(ahead[0], "<>#=~")
}

// comparesNumbers reports whether the current word of a [[ test stands beside -eq or its kin.
func (c *commandList) comparesNumbers(ahead string) bool {
	const operators = "-eq -ne -lt -le -gt -ge"
	_, rest, _ := strings.Cut(ahead, " ")
	next, _, _ := strings.Cut(strings.TrimLeft(rest, " "), " ")
	return spelling.Among(c.lastWord, operators) || spelling.Among(next, operators)
}

// IsBuiltin reports whether name is a keyword or a builtin of dash or bash.
func IsBuiltin(name string) bool {
	return spelling.Among(name, `! { } [[ ]] case coproc do done elif else esac fi for function if in select then
		time until while . : [ alias bg bind break builtin caller cd chdir command compgen complete compopt
		continue declare dirs disown echo enable eval exit export false fc fg getopts hash help history jobs
		kill let local logout mapfile popd printf pushd pwd read readarray readonly return set shift shopt
		source suspend test times trap true type typeset ulimit umask unalias unset wait`)
}
