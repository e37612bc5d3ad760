package machine

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// A ConditionError says what is wrong with a list of conditions.
type ConditionError struct{ Cause, Cure string }

const comparisonCure = "write a whole number with < or >, as in battery<4%, battery>80%, battery<10min or temperature>90C"

// ParseConditions adds the conditions in words to the known ones, without repeats.
// A condition may be spread over several words, as in "battery < 4 %".
func ParseConditions(known []Condition, words []string) ([]Condition, *ConditionError) {
	for _, word := range joinParts(words) {
		c, err := parseCondition(word)
		if err != nil {
			return known, err
		}
		if i := slices.IndexFunc(known, c.Excludes); i >= 0 {
			return known, &ConditionError{fmt.Sprintf("%s and %s never hold together", known[i], c), "all conditions must hold: remove one, or make two rules"}
		}
		if !slices.Contains(known, c) {
			known = append(known, c)
		}
	}
	return known, nil
}

func joinParts(words []string) (joined []string) {
	for _, word := range words {
		last := len(joined) - 1
		if last >= 0 && continues(joined[last], word) {
			joined[last] += word
		} else if word != "" {
			joined = append(joined, word)
		}
	}
	return joined
}

func continues(start, word string) bool {
	return strings.ContainsAny(start[len(start)-1:], "!<>=") || strings.IndexAny(word, "<>=") == 0 ||
		(strings.ContainsAny(start[len(start)-1:], "0123456789") && unitOf(strings.ToLower(word)) != "")
}

// unitOf returns a gauge's unit for the ways in which people write it, or "".
func unitOf(text string) string {
	switch text {
	case "%":
		return "%"
	case "m", "min", "mins", "minute", "minutes":
		return "min"
	case "c", "°c", "℃":
		return "C"
	default:
		return ""
	}
}

func parseCondition(written string) (Condition, *ConditionError) {
	word, negated := strings.CutPrefix(strings.ToLower(written), "!")
	c, shown := Condition(word), fmt.Sprintf("%.60q", written)
	if strings.ContainsAny(word, "<>=") {
		number := strings.LastIndexAny(word, "0123456789") + 1
		parsed, valid := parseComparison(word[:number] + unitOf(word[number:]))
		if !valid {
			return "", &ConditionError{"cannot read the comparison " + shown, comparisonCure}
		}
		if g := gauges[parsed.gauge]; parsed.amount > g.most || (parsed.above && parsed.amount == g.most) || (!parsed.above && parsed.amount == 0) {
			return "", &ConditionError{"the level in " + shown + " is out of range", fmt.Sprintf("give one between 0%s and %d%[1]s", g.unit, g.most)}
		}
		c = parsed.condition()
	} else if !slices.Contains(Conditions(), c) {
		cure := "use any of " + spelling.Join(Conditions(), ", ") + ", or a level such as battery<4% or temperature>90C"
		return "", &ConditionError{"unknown condition " + shown, spelling.Suggest(word, Conditions(), cure)}
	}
	if negated {
		c = c.Opposite()
	}
	return c, nil
}
