package acpid

import (
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// A levelAttempt is the level that text such as "<=15 %" or ".above=80" tries to state.
type levelAttempt struct {
	// sign is < or >.
	sign, amount string
	minutes      bool
}

// readLevelAttempt fills in a usual level where text gives none.
func readLevelAttempt(text string) levelAttempt {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(text, part) })
	}
	sign, amount, step := "<", 15, 1
	if has(">", "≥", "above", "over", "more", "high", "full") {
		sign, amount, step = ">", 80, -1
	}
	fromNumber := strings.TrimLeftFunc(text, func(r rune) bool { return !strings.ContainsRune(digits, r) })
	unit := strings.TrimLeft(fromNumber, digits)
	if written, err := strconv.Atoi(strings.TrimSuffix(fromNumber, unit)); err == nil {
		if amount = written; has("<=", ">=", "≤", "≥") {
			amount += step
		}
	}
	return levelAttempt{sign, strconv.Itoa(amount), strings.HasPrefix(trim(unit), "m")}
}

// namesLevel reports whether a name such as battery.low has a word for a level.
func namesLevel(name string) bool {
	parts := strings.FieldsFunc(name, func(r rune) bool { return !isAlphanumeric(r) })
	return slices.ContainsFunc(parts, func(part string) bool { return spelling.Among(part, "low critical empty high full") })
}

// levelEventCure answers the rest of an on= line that tries to give a level in
// another form than battery.below 15%. It returns "" for any other.
func levelEventCure(words []string) string {
	first, text := words[0], words[0]
	for _, word := range words[1:min(len(words), 4)] {
		if strings.Contains(word, ".") {
			break // The next event.
		}
		text += " " + strings.ToLower(word)
	}
	level := readLevelAttempt(text)
	hasLevel := strings.ContainsAny(text, "<>≤≥"+digits)
	switch {
	case startsWithAny(first, "temp", "thermal") && strings.ContainsAny(text, "<>≤≥"):
		return "a temperature is a state: write while=temperature" + level.sign + level.amount + "C in place of on="
	case !startsWithAny(first, "bat", "percent", "low"), !hasLevel && !namesLevel(first):
		return ""
	}
	name, unit := "battery.below ", "%"
	if level.sign == ">" {
		name = "battery.above "
	} else if level.minutes {
		unit = "min"
	}
	return "write on=" + name + level.amount + unit
}
