// Package spelling finds the word that a person meant to type, and suggests it.
package spelling

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// longestWord bounds the work of a search.
const longestWord = 64

// Nearest returns the candidate that word is most likely a slip for.
func Nearest[S ~string](word string, candidates []S) (S, bool) {
	if len(word) > longestWord {
		return "", false
	}
	nearest := nearerThan(2+len(word)/6, word, candidates)
	return nearest, nearest != ""
}

// Guess returns the candidate most like word, however little that is.
func Guess[S ~string](word string, candidates []S) S {
	return nearerThan(math.MaxInt, word[:min(len(word), longestWord)], candidates)
}

// Suggest offers the candidate that word may be a slip for, or else the other cure.
func Suggest[S ~string](word string, candidates []S, otherwise string) string {
	if nearest, found := Nearest(word, candidates); found {
		return "did you mean " + string(nearest) + "?"
	}
	return otherwise
}

// SuggestOrList offers the candidate that word may be a slip for, or else lists the candidates.
func SuggestOrList[S ~string](word string, candidates []S) string {
	const mostListed = 16
	listed := Join(candidates[:min(len(candidates), mostListed)], ", ")
	if len(candidates) > mostListed {
		listed += ", ..."
	}
	return Suggest(word, candidates, "use one of "+listed)
}

// Join is strings.Join for any kind of string.
func Join[S ~string](words []S, separator string) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, separator)
}

func nearerThan[S ~string](limit int, word string, candidates []S) (nearest S) {
	word = strings.ToLower(word)
	length := utf8.RuneCountInString(word)
	for _, candidate := range candidates {
		if gap := length - utf8.RuneCountInString(string(candidate)); max(gap, -gap) >= limit {
			continue
		}
		if d := slipDistance(word, strings.ToLower(string(candidate))); d < limit {
			nearest, limit = candidate, d
		}
	}
	return nearest
}

// slipDistance is the edit distance, with swapped letters counting as one slip.
func slipDistance(a, b string) int {
	d := levenshtein.ComputeDistance(a, b)
	if d == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b)))) {
		return 1
	}
	return d
}

// Among reports whether text is one of the blank-separated words.
func Among(text, words string) bool {
	if text == "" || strings.ContainsAny(text, " \t\n") {
		return false
	}
	for start := 0; ; start++ {
		i := strings.Index(words[start:], text)
		if i < 0 {
			return false
		}
		start += i
		if end := start + len(text); (start == 0 || words[start-1] <= ' ') && (end == len(words) || words[end] <= ' ') {
			return true
		}
	}
}
