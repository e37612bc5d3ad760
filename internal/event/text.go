package event

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Printable spells out control characters and invalid bytes, so that untrusted
// text can neither forge a log line nor steer a terminal.
func Printable(s string) string { return escape(s, strconv.IsGraphic) }

// BusSafe spells out what D-Bus and systemd refuse in a string: NUL, invalid
// UTF-8 and Unicode's noncharacters.
func BusSafe(s string) string {
	return escape(s, func(r rune) bool {
		return r != 0 && (r < 0xFDD0 || r > 0xFDEF) && r&0xFFFE != 0xFFFE
	})
}

// escape writes each byte of a character that is not allowed as \xNN.
func escape(s string, allowed func(rune) bool) string {
	const digits = "0123456789abcdef"
	var out strings.Builder
	copied := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if (r == utf8.RuneError && size == 1) || !allowed(r) {
			out.WriteString(s[copied:i])
			for _, b := range []byte(s[i : i+size]) {
				out.Write([]byte{'\\', 'x', digits[b>>4], digits[b&15]})
			}
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return s
	}
	return out.String() + s[copied:]
}
