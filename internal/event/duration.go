package event

import (
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	digits      = "0123456789"
	day         = 24 * time.Hour
	maxDuration = 365 * day
)

// ParseDuration reads bare seconds, or numbers with units as in "1min 30s", up to a year.
func ParseDuration(text string) (time.Duration, bool) {
	if text = strings.ToLower(text); strings.Trim(text, digits+".") == "" {
		text += "s"
	}
	var total float64
	for text != "" {
		var number, unit string
		number, text = cutRun(text, digits+".")
		unit, text = cutRun(text, "abcdefghijklmnopqrstuvwxyz")
		n, err := strconv.ParseFloat(number, 64)
		size := TimeUnit(unit)
		if total += n * float64(size); err != nil || size == 0 || total > float64(maxDuration) {
			return 0, false
		}
	}
	return time.Duration(math.Round(total)), true
}

// cutRun splits off the characters of set that text starts with, and skips
// the spaces after them.
func cutRun(text, set string) (run, rest string) {
	rest = strings.TrimLeft(text, set)
	return text[:len(text)-len(rest)], strings.TrimLeft(rest, " ")
}

// TimeUnit returns the length of a unit such as "min", or 0 for a word that is none.
func TimeUnit(word string) time.Duration {
	switch word {
	case "ms", "msec":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	default:
		return 0
	}
}
