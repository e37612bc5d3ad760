package ere

import (
	"unicode"
	"unicode/utf8"
)

// strayBytes is where the bytes that are not valid UTF-8 are numbered. It is for private use.
const strayBytes = 0x10fe00

// cut returns the first character of s, which is not empty, and the rest.
func (o Options) cut(s string) (c rune, rest string) {
	if !o.ByCharacter || s[0] < utf8.RuneSelf {
		return rune(s[0]), s[1:]
	}
	c, size := utf8.DecodeRuneInString(s)
	if size == 1 {
		c = strayBytes + rune(s[0])
	}
	return c, s[size:]
}

// A class is a named set. Only a pattern that goes by characters has its members past ASCII.
type class struct {
	bounds string // of its spans in ASCII, in pairs
	tables []*unicode.RangeTable
}

func newClass(bounds string, tables ...*unicode.RangeTable) class { return class{bounds, tables} }

func (c class) members(o Options) charSet {
	var ascii charSet
	for i := 0; i < len(c.bounds); i += 2 {
		ascii = append(ascii, span{rune(c.bounds[i]), rune(c.bounds[i+1])})
	}
	if !o.ByCharacter {
		return ascii
	}
	var spans []span
	for _, table := range c.tables {
		for _, r := range table.R16 {
			spans = appendRange(spans, rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
		for _, r := range table.R32 {
			spans = appendRange(spans, rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
	}
	return newSet(spans).without(charSet{{0, unicode.MaxASCII}}).union(ascii)
}

func appendRange(spans []span, low, high, stride rune) []span {
	if stride == 1 {
		return append(spans, span{low, high})
	}
	for c := low; c <= high; c += stride {
		spans = append(spans, span{c, c})
	}
	return spans
}

// Marks count as letters, so that an accent that is written apart ends no word.
var (
	wordClass = newClass("09AZ__az", unicode.L, unicode.M, unicode.Nd)
	classes   = map[string]class{
		"alnum":  newClass("09AZaz", unicode.L, unicode.M, unicode.Nd),
		"alpha":  newClass("AZaz", unicode.L, unicode.M),
		"blank":  newClass("\t\t  ", unicode.Zs),
		"cntrl":  newClass("\x00\x1f\x7f\x7f", unicode.Cc),
		"digit":  newClass("09"),
		"graph":  newClass("!~", unicode.L, unicode.M, unicode.N, unicode.P, unicode.S),
		"lower":  newClass("az", unicode.Ll),
		"print":  newClass(" ~", unicode.L, unicode.M, unicode.N, unicode.P, unicode.S, unicode.Zs),
		"punct":  newClass("!/:@[`{~", unicode.P, unicode.S),
		"space":  newClass("\t\r  ", unicode.White_Space),
		"upper":  newClass("AZ", unicode.Lu),
		"xdigit": newClass("09AFaf"),
	}
)

func (o Options) isWord(c rune) bool {
	if c <= unicode.MaxASCII {
		return isLetter(byte(c)) || isDigit(byte(c)) || c == '_'
	}
	return o.ByCharacter && unicode.In(c, wordClass.tables...)
}

func isLower(c byte) bool  { return 'a' <= c && c <= 'z' }
func isLetter(c byte) bool { return isLower(c | caseBit) }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }

// caseBit tells an ASCII letter from its capital.
const caseBit = 'a' - 'A'

func upper(c byte) byte {
	if isLower(c) {
		return c - caseBit
	}
	return c
}
