package event

import (
	"fmt"
	"strconv"
	"strings"
)

// spellID writes an ID as the sources do, so that 0x46D is 046d. Other values stay as they are.
func spellID(key, value string) string {
	number, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(value), "0x"), 16, 32)
	// The words of a line keep their case.
	if digits := FormOf(key).HexDigits; err == nil && digits > 0 && (digits != hexWidth || len(value) != hexWidth || !isHex(value)) {
		return fmt.Sprintf("%0*x", digits, number)
	}
	return value
}
