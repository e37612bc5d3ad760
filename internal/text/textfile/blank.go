package textfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	latin1NoBreakSpace = 0xA0
	zeroWidthSpace     = '\u200B'
)

// BlankLen returns the length in bytes of the blank that s starts with, or 0.
// Blanks include what a web page or a word processor leaves in pasted text,
// but never a newline. s must start at a character boundary: the second byte
// of a UTF-8 "à" looks like a Latin-1 no-break space.
func BlankLen(s string) int {
	r, size := utf8.DecodeRuneInString(s)
	switch {
	case size == 1 && s[0] == latin1NoBreakSpace,
		r == '\t', r == '\v', r == '\f', r == byteOrderMark, r == zeroWidthSpace,
		unicode.Is(unicode.Zs, r):
		return size
	}
	return 0
}

// IndexBlank returns the offset of the first blank in s, or -1.
func IndexBlank(s string) int {
	for i := range s {
		if BlankLen(s[i:]) > 0 {
			return i
		}
	}
	return -1
}

// TrimLeft returns s without its leading blanks.
func TrimLeft(s string) string {
	for n := BlankLen(s); n > 0; n = BlankLen(s) {
		s = s[n:]
	}
	return s
}

// TrimRight returns s without its trailing blanks.
func TrimRight(s string) string {
	for s != "" {
		_, size := utf8.DecodeLastRuneInString(s)
		if BlankLen(s[len(s)-size:]) == 0 {
			break
		}
		s = s[:len(s)-size]
	}
	return s
}

// EndsInEscape reports whether s ends in a backslash that no other backslash protects.
func EndsInEscape(s string) bool {
	backslashes := len(s) - len(strings.TrimRight(s, `\`))
	return backslashes%2 == 1
}
