package textfile

import "unicode/utf8"

// Words splits a line at blanks outside quotes. A backslash keeps the next character. If
// comments is set, a # at the start of a word ends the line. closed is false if a quote is left open.
func Words(line string, comments bool) (words []string, closed bool) {
	var word []byte
	var quote rune
	var started, escaped bool
	for rest := line + " "; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case escaped:
			word, escaped = append(word, rest[:size]...), false
		case r == '#' && comments && !started:
			return words, true
		case r == '\\':
			started, escaped = true, true
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			started, quote = true, r
		case quote != 0 || BlankLen(rest) == 0:
			word, started = append(word, rest[:size]...), true
		case started:
			words, word, started = append(words, string(word)), nil, false
		}
		rest = rest[size:]
	}
	return words, !started
}
