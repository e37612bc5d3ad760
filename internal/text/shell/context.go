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
	// emptyExpansion yields no text, but keeps its two sides from reading as one token.
	emptyExpansion = "${0+}"
	// notANumber stops the script with a message: no value is numbered 0.
	notANumber = "${" + variablePrefix + "0?an event value is not a number}"
	// notQuotable does the same where no quoting is safe in every shell.
	notQuotable = "${" + variablePrefix + "0?an event value cannot be quoted here}"
	// manyWords is how many words of a value get a variable before plain ones
	// are written in place, to keep the environment small.
	manyWords = 64
)

// valueContext describes the source around a value, which decides how it is quoted.
type valueContext struct {
	prefix      string // source that completes a $ or \ just before the value
	quoting     quoting
	split       bool
	numeric     bool          // bash evaluates the text here, and would run a[$(command)]
	mayBeSyntax bool          // even a plain word could read as syntax here
	inHere      bool          // somewhere within a here-document
	ambiguous   bool          // shells disagree on the quoting here
	backquotes  int           // how many pairs enclose the value
	reader      *valueContext // the context when eval or sh -c parses the word again
}

// refer puts value in env, and returns source that expands to it.
func (v *valueContext) refer(value string, env *environment) string {
	value = v.forReader(value)
	switch {
	case v.quoting == ignored:
		return v.prefix
	case v.numeric && !isNumber(value):
		return v.prefix + v.enclose(notANumber)
	case !v.split:
		return v.prefix + v.enclose(env.reference(value))
	}
	words := splitWords(value)
	for i, word := range words {
		switch {
		case word == "":
			words[i] = emptyExpansion
		case i < manyWords || i == len(words)-1 || !isPlain(word):
			words[i] = v.enclose(env.reference(word))
		}
	}
	return v.prefix + strings.Join(words, " ")
}

// enclose puts an expansion in double quotes, unless it already is.
func (v *valueContext) enclose(expansion string) string {
	switch v.quoting {
	case unquoted, quotedOperand:
		return `"` + expansion + `"`
	case singleQuoted:
		return `'"` + expansion + `"'`
	default:
		return expansion
	}
}

// inline returns source that holds value itself.
func (v *valueContext) inline(value string) string {
	source := v.quote(v.forReader(value))
	if v.inHere {
		// No line of the value may end the document, or lose its tabs to <<-.
		guard := emptyExpansion
		if v.quoting == unquoted || v.quoting == singleQuoted {
			guard = "''"
		}
		source = strings.ReplaceAll(source, "\n", "\n"+guard)
	}
	for range v.backquotes {
		source = escape(source, backquoteSpecials)
	}
	return v.prefix + source
}

// forReader quotes value for the shell that parses the word again, if there is one.
func (v *valueContext) forReader(value string) string {
	if v.reader == nil {
		return value
	}
	if v.reader.ambiguous && value != "" && !isPlain(strings.ReplaceAll(value, " ", "_")) {
		return notQuotable
	}
	return v.reader.inline(value)
}

func (v *valueContext) quote(value string) string {
	if v.numeric && !isNumber(value) {
		return v.enclose(notANumber)
	}
	switch v.quoting {
	case unquoted:
		return v.quoteWords(value)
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
		if v.mayBeSyntax {
			return emptyExpansion + escape(value, hereSpecials)
		}
		return escape(value, hereSpecials)
	case arithmeticText:
		return value
	default:
		return ""
	}
}

func (v *valueContext) quoteWords(value string) string {
	words := []string{value}
	if v.split {
		words = splitWords(value)
	}
	for i, word := range words {
		switch {
		case word == "" && v.split && v.mayBeSyntax:
			words[i] = emptyExpansion
		case word == "" && v.split:
		case v.mayBeSyntax:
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
