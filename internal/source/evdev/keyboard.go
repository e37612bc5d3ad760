package evdev

import (
	"regexp"
	"strings"
	"sync"
)

// typesByItself fits the names of security keys and of readers of codes and tags. They claim the
// same keys as a real keyboard, so only the name tells that nobody can type on them.
var typesByItself = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`yubico|yubikey|nitrokey|onlykey|feitian|token2|fido|u2f|\botp\b|\bepass|security key|bar ?code|rfid`)
})

// isKeyboard reports whether a person can type on the device: it has the three rows of letters and Enter.
func (d *device) isKeyboard() bool {
	const keyQ, keyP, keyEnter, keyA, keyL, keyZ, keyM = 16, 25, 28, 30, 38, 44, 50
	hasLetters := bitmapOf(keyQ, keyP, keyEnter, keyA, keyL, keyZ, keyM).without(d.keys).empty()
	return hasLetters && !typesByItself().MatchString(strings.ToLower(d.name))
}
