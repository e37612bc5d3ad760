package shell

import "strings"

// The characters that a backslash escapes in each kind of text.
const (
	backquoteSpecials   = "\\`"
	hereSpecials        = "\\`$"
	doubleQuoteSpecials = "\\`$\""
)

// quoteIfNeeded returns s as one shell argument, in quotes only if it needs them.
func quoteIfNeeded(s string) string {
	if isPlain(s) {
		return s
	}
	return Quote(s)
}

// Quote returns s as one shell word, byte for byte.
func Quote(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }

// escape puts a backslash before each of the specials in s.
func escape(s, specials string) string {
	var out strings.Builder
	for i := range len(s) {
		if oneOf(s[i], specials) {
			out.WriteByte('\\')
		}
		out.WriteByte(s[i])
	}
	return out.String()
}

// escapeInInnerQuotes escapes s for the inner quotes of "${name:-"word"}",
// where bash would expand {a,b} and {1..2}.
func escapeInInnerQuotes(s string) string {
	s = escape(s, doubleQuoteSpecials)
	if strings.Contains(s, "{") {
		return strings.NewReplacer(",", `","`, ".", `"."`).Replace(s)
	}
	return s
}

// isPlain reports whether s is a word that needs no quotes as an argument.
func isPlain(s string) bool { return madeOf(s, "-./:,+@%") }

// madeOf reports whether s is one or more name characters and extras.
func madeOf(s, extras string) bool {
	for i := range len(s) {
		if !isNameByte(s[i]) && !oneOf(s[i], extras) {
			return false
		}
	}
	return s != ""
}

func isNameByte(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || isDigit(c) || c == '_'
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func oneOf(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }
