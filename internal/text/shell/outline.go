package shell

import (
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// A Word is one word of a command, without its quotes.
type Word struct {
	Text string
	// Computed is set if the word also holds an expansion, which Text leaves out, or a pattern.
	Computed bool
}

// An Outline is what can be told of a script without running it.
type Outline struct {
	// Calls holds each simple command's name and arguments, but none from within backquotes.
	Calls [][]Word
	// Commands counts the Calls that are not within $(...).
	Commands int
	// CurlyQuotes is set if a typographic quote stands where a real one would open.
	CurlyQuotes bool
	// bashExpansion is set by ${name/a/b}, ${name:1} and their kin.
	bashExpansion bool
	// tokens are the operators and words, with anyWord for each word that cannot affect the syntax.
	tokens []string
	script string
}

const (
	anyWord   = "w"
	operators = "\n;&|<>()"
	// commandPrefixes are the words after which a command's name can still follow.
	commandPrefixes = "if then else elif while until do ! { command builtin time"
	reservedWords   = "! { } [[ ]] case coproc do done elif else esac fi for function if in select then time until while"
)

// outliner watches a lexer read a script.
type outliner struct {
	Outline
	lexer *lexer
	// current is the index in Calls of the command that each list is reading.
	current map[*commandList]int
	// start is where the token being read starts.
	start      int
	inOperator bool
}

// NewOutline reads a script.
func NewOutline(script string) Outline {
	o := outliner{Outline: Outline{script: script}, lexer: newLexer(maxNesting), current: map[*commandList]int{}}
	for i := range len(script) {
		o.read(i, script[i])
	}
	o.read(len(script), ' ')
	o.endToken(len(script))
	return o.Outline
}

func (o *outliner) read(i int, c byte) {
	f := o.lexer.top()
	bare := f.construct == commands && o.lexer.pending != afterBackslash && (o.lexer.pending != afterDollar || c != '(')
	switch {
	case bare && oneOf(c, " \t"):
		o.endWord(f.list)
		o.endToken(i)
		o.start = i + 1
	case bare && oneOf(c, operators):
		o.endWord(f.list)
		if !o.inOperator {
			o.endToken(i)
		}
		o.inOperator = true
	case o.inOperator:
		o.endToken(i)
	}
	if bare && (!f.list.started || o.lexer.previous == '=') && startsWithCurlyQuote(o.script[i:]) {
		o.CurlyQuotes = true
	}
	if f.construct == braces && f.depth > 0 &&
		(f.part == braceName && oneOf(c, "/^,[") || f.part == braceColon && !oneOf(c, "-=?+")) {
		o.bashExpansion = true
	}
	o.lexer.feed(c)
}

func startsWithCurlyQuote(s string) bool {
	for _, first := range s {
		return strings.ContainsRune("“”„‘’‚", first)
	}
	return false
}

// endWord adds the word that the list is about to end to its command.
func (o *outliner) endWord(list *commandList) {
	text := string(list.text)
	w := Word{text, list.computed && text != "[" && text != "[["}
	switch {
	case !list.started, list.redirection != noRedirection:
	case list.named:
		if i, known := o.current[list]; known {
			o.Calls[i] = append(o.Calls[i], w)
		}
	case !list.assignment && text != "exec" && !spelling.Among(text, commandPrefixes):
		o.current[list] = len(o.Calls)
		o.Calls = append(o.Calls, []Word{w})
		if list == o.lexer.stack[0].list {
			o.Commands++
		}
	}
}

func (o *outliner) endToken(end int) {
	if o.start < end {
		token := o.script[o.start:end]
		if !o.inOperator && !o.affectsSyntax(token, o.script[end:]) {
			token = anyWord
		}
		o.tokens = append(o.tokens, token)
	}
	o.start, o.inOperator = end, false
}

// affectsSyntax reports whether another word in the place of this one could mend or break the script.
func (o *outliner) affectsSyntax(word, rest string) bool {
	var previous string
	if len(o.tokens) > 0 {
		previous = o.tokens[len(o.tokens)-1]
	}
	return spelling.Among(word, reservedWords) || word[0] == '#' || strings.ContainsAny(word, "`\n") || strings.Contains(word, "$(") ||
		strings.HasPrefix(rest, "(") || previous == "for" || strings.HasPrefix(previous, "<<") ||
		(previous == ">&" || previous == "<&") && !spelling.Among(word, "1 2 -") ||
		isDigit(word[len(word)-1]) && rest != "" && oneOf(rest[0], "<>") && previous != anyWord
}

// NeedsFirstCall reports whether the script does nothing more, and fails, if its first command fails.
func (o *Outline) NeedsFirstCall() bool {
	return len(o.Calls) > 0 && o.isPlainList() && !slices.Contains(o.tokens, "&") &&
		!slices.ContainsFunc(o.tokens[:len(o.tokens)-1], func(token string) bool { return token == "\n" || spelling.Among(token, "; | ||") })
}

// isPlainList reports whether the script is only simple commands, properly
// joined and redirected, which any shell takes.
func (o *Outline) isPlainList() bool {
	for i, token := range o.tokens {
		afterWord, last := i > 0 && o.tokens[i-1] == anyWord, i == len(o.tokens)-1
		switch token {
		case anyWord:
		case ";", "&", "\n":
			if !afterWord {
				return false
			}
		case "&&", "||", "|", "<", ">", ">>", ">&":
			if !afterWord || last {
				return false
			}
		default:
			return false
		}
	}
	return true
}
