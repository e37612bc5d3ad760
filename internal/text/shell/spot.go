package shell

import (
	"strconv"
	"strings"
)

// quoting is the kind of text that surrounds a value.
type quoting uint8

const (
	unquoted quoting = iota
	singleQuoted
	doubleQuoted
	quotedOperand // after the operator in "${name:-word}"
	innerQuoted   // in the inner quotes of "${name:-"word"}"
	hereText
	arithmeticText
	ignored // in a comment
)

const (
	// nothing expands to no text, and keeps what is on its two sides apart.
	nothing = "${0+}"
	// notANumber stops the script with a message: no value is numbered 0.
	notANumber = "${" + variablePrefix + "0?an event value is not a number}"
	// notQuotable does the same where no quoting is safe in every shell.
	notQuotable = "${" + variablePrefix + "0?an event value cannot be quoted here}"
	// manyWords is how many words of a value get a variable before plain ones
	// are written in place, to keep the environment small.
	manyWords = 64
)

// spot is what the lexer knows of the place where a value goes.
type spot struct {
	lead       string // source that completes a $ or \ just before the value
	quoting    quoting
	split      bool
	numeric    bool  // bash evaluates the text here, and would run a[$(command)]
	touchy     bool  // even a plain word could read as syntax here
	inHere     bool  // somewhere within a here-document
	disputed   bool  // shells disagree on the quoting here
	backquotes int   // how many pairs enclose the spot
	reader     *spot // where the value lands when the word is parsed again
}

// refer returns source that yields value by way of env.
func (s *spot) refer(value string, env *environment) string {
	value = s.forReader(value)
	switch {
	case s.quoting == ignored:
		return s.lead
	case s.numeric && !isNumber(value):
		return s.lead + s.enclose(notANumber)
	case !s.split:
		return s.lead + s.enclose(env.reference(value))
	}
	words := splitWords(value)
	for i, word := range words {
		switch {
		case word == "":
			words[i] = nothing
		case i < manyWords || i == len(words)-1 || !isPlain(word):
			words[i] = s.enclose(env.reference(word))
		}
	}
	return s.lead + strings.Join(words, " ")
}

// enclose puts an expansion in double quotes, unless it already is.
func (s *spot) enclose(expansion string) string {
	switch s.quoting {
	case unquoted, quotedOperand:
		return `"` + expansion + `"`
	case singleQuoted:
		return `'"` + expansion + `"'`
	default:
		return expansion
	}
}

// inline returns source that holds value itself.
func (s *spot) inline(value string) string {
	source := s.quote(s.forReader(value))
	if s.inHere {
		// No line of the value may end the document, or lose its tabs to <<-.
		guard := nothing
		if s.quoting == unquoted || s.quoting == singleQuoted {
			guard = "''"
		}
		source = strings.ReplaceAll(source, "\n", "\n"+guard)
	}
	for range s.backquotes {
		source = escape(source, backquoteSpecials)
	}
	return s.lead + source
}

func (s *spot) forReader(value string) string {
	if s.reader == nil {
		return value
	}
	if s.reader.disputed && value != "" && !isPlain(strings.ReplaceAll(value, " ", "_")) {
		return notQuotable
	}
	return s.reader.inline(value)
}

func (s *spot) quote(value string) string {
	if s.numeric && !isNumber(value) {
		return s.enclose(notANumber)
	}
	switch s.quoting {
	case unquoted:
		return s.quoteWords(value)
	case singleQuoted:
		if strings.ContainsAny(value, `\'`) {
			return "'" + Quote(value) + "'" // the quotes may be bash's $'...', where \ escapes
		}
		return value
	case doubleQuoted:
		return escape(value, doubleQuoteSpecials)
	case innerQuoted:
		return escapeInInnerQuotes(value)
	case quotedOperand:
		return `"` + escapeInInnerQuotes(value) + `"`
	case hereText:
		if s.touchy {
			return nothing + escape(value, hereSpecials)
		}
		return escape(value, hereSpecials)
	case arithmeticText:
		return value
	default:
		return ""
	}
}

func (s *spot) quoteWords(value string) string {
	words := []string{value}
	if s.split {
		words = splitWords(value)
	}
	for i, word := range words {
		switch {
		case word == "" && s.split && s.touchy:
			words[i] = nothing
		case word == "" && s.split:
		case s.touchy:
			words[i] = Quote(word)
		default:
			words[i] = quoteIfNeeded(word)
		}
	}
	return strings.Join(words, " ")
}

// splitWords cuts value at runs of blanks. A blank at either end leaves an
// empty word there, since it parts the value from the text beside it.
func splitWords(value string) []string {
	isBlank := func(r rune) bool { return r == ' ' || r == '\t' || r == '\n' }
	var words []string
	if value == "" || isBlank(rune(value[0])) {
		words = append(words, "")
	}
	words = append(words, strings.FieldsFunc(value, isBlank)...)
	if value != "" && isBlank(rune(value[len(value)-1])) {
		words = append(words, "")
	}
	return words
}

// isNumber reports whether value is empty, or a decimal or 0x integer.
func isNumber(value string) bool {
	digits, base := strings.TrimPrefix(value, "-"), 10
	if hex, ok := strings.CutPrefix(strings.ToLower(digits), "0x"); ok {
		digits, base = hex, 16
	}
	_, err := strconv.ParseUint(digits, base, 64)
	return value == "" || err == nil
}
