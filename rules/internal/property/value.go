package property

import (
	"fmt"
	"maps"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/textfile"
)

const (
	unlimited uint64 = math.MaxUint64
	digits           = "0123456789"
)

// A valueSyntax reads the values of some properties. It must refuse all that
// systemd would, because one bad property fails the whole start.
type valueSyntax struct {
	wants string
	parse func(name, value string) (properties []task.Property, valid bool)
}

func single[T any](name string, value T, valid bool) ([]task.Property, bool) {
	return []task.Property{{Name: name, Value: dbus.MakeVariant(value)}}, valid
}

// ParseBool reads the words that systemd takes for yes and no.
func ParseBool(word string) (value, valid bool) {
	switch strings.ToLower(word) {
	case "yes", "true", "on", "1":
		return true, true
	case "no", "false", "off", "0":
		return false, true
	default:
		return false, false
	}
}

func parseSwitch(name, value string) ([]task.Property, bool) {
	on, valid := ParseBool(value)
	return single(name, on, valid)
}

func choice(words ...string) valueSyntax {
	return valueSyntax{"one of " + strings.Join(words, ", "), func(name, value string) ([]task.Property, bool) {
		word := strings.ToLower(value)
		if on, isBool := ParseBool(word); on {
			word = "yes"
		} else if isBool {
			word = "no"
		}
		return single(name, word, slices.Contains(words, word))
	}}
}

// numbered is a choice of words that the bus knows by number.
func numbered(numbers map[string]int32) valueSyntax {
	wants := "one of " + strings.Join(slices.Sorted(maps.Keys(numbers)), ", ")
	return valueSyntax{wants, func(name, value string) ([]task.Property, bool) {
		n, known := numbers[strings.ToLower(value)]
		return single(name, n, known)
	}}
}

func integer[T int32 | uint64](least, most int) valueSyntax {
	return valueSyntax{fmt.Sprintf("a number from %d to %d", least, most), func(name, value string) ([]task.Property, bool) {
		n, err := strconv.Atoi(value)
		return single(name, T(n), err == nil && n >= least && n <= most)
	}}
}

// amount is a cgroup limit. A share of the machine's total has a bus name of its own.
func amount(least uint64, parse func(string) (uint64, bool), example string) valueSyntax {
	return valueSyntax{example + ", a percentage, or infinity", func(name, value string) ([]task.Property, bool) {
		if percent, valid := parsePercent(value); valid {
			return single(name+"Scale", uint32(math.Round(percent/100*math.MaxUint32)), percent >= 0.01 && percent < 100)
		}
		n, valid := parse(value)
		return single(name, n, valid && n >= least)
	}}
}

func resourceLimit(parse func(string) (uint64, bool), example string) valueSyntax {
	return valueSyntax{example + ", infinity, or two of them as SOFT:HARD", func(name, value string) ([]task.Property, bool) {
		softText, hardText, both := strings.Cut(value, ":")
		if !both {
			hardText = softText
		}
		soft, softValid := parse(softText)
		hard, hardValid := parse(hardText)
		return []task.Property{{Name: name, Value: dbus.MakeVariant(hard)}, {Name: name + "Soft", Value: dbus.MakeVariant(soft)}}, softValid && hardValid && soft <= hard
	}}
}

// parseDecimal reads digits with an optional point, and none of the signs,
// exponents and words that ParseFloat also takes.
func parseDecimal(text string) (float64, bool) {
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil && strings.Trim(text, digits+".") == "" && !strings.ContainsFunc(text, unicode.IsLetter)
}

func parsePercent(text string) (float64, bool) {
	number, isPercent := strings.CutSuffix(text, "%")
	percent, valid := parseDecimal(strings.TrimSpace(number))
	return percent, isPercent && valid
}

func parseCount(text string) (uint64, bool) {
	if strings.EqualFold(text, "infinity") {
		return unlimited, true
	}
	n, err := strconv.ParseUint(text, 10, 63)
	return n, err == nil
}

// parseSize reads bytes. K, M, G and T are powers of 1024, with or without B or iB.
func parseSize(text string) (uint64, bool) {
	if n, valid := parseCount(text); valid {
		return n, true
	}
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text[len(number):]), "IB"), "B")
	power := slices.Index([]string{"", "K", "M", "G", "T"}, unit)
	n, valid := parseDecimal(strings.TrimSpace(number))
	bytes := math.Ldexp(n, 10*power)
	return uint64(bytes), valid && power >= 0 && bytes < math.MaxInt64
}

func parseCPUQuota(_, value string) ([]task.Property, bool) {
	const microsecondsPerPercent, mostPercent = 10_000, 1_000_000
	percent, valid := parsePercent(value)
	return single("CPUQuotaPerSecUSec", uint64(math.Round(percent*microsecondsPerPercent)), valid && percent >= 0.01 && percent <= mostPercent)
}

func parseUMask(name, value string) ([]task.Property, bool) {
	mask, err := strconv.ParseUint(value, 8, 9)
	return single(name, uint32(mask), err == nil)
}

func parseFolder(name, value string) ([]task.Property, bool) {
	return single(name, path.Clean(value), path.IsAbs(value) && isPlainPath(value))
}

func parseGroup(name, value string) ([]task.Property, bool) {
	return single(name, value, IsAccountName(value))
}

// IsAccountName reports whether systemd would take name for a user or group.
func IsAccountName(name string) bool {
	const longestName = 255
	return strings.Trim(name, digits+".") != "" && len(name) <= longestName && name[0] != '-' &&
		!strings.ContainsFunc(name, func(r rune) bool {
			return !unicode.IsLetter(r) && !strings.ContainsRune(digits+`_-.@$\`, r)
		})
}

func isPlainPath(p string) bool {
	const longestPath, longestPart = 4095, 255
	return len(p) <= longestPath && !slices.ContainsFunc(strings.Split(p, "/"), func(part string) bool {
		return part == "." || part == ".." || len(part) > longestPart
	})
}

func isOptionalPath(p string) bool { return path.IsAbs(strings.TrimPrefix(p, "-")) && isPlainPath(p) }

// isRelativePath leaves out "private", which systemd keeps for itself.
func isRelativePath(p string) bool {
	first, _, _ := strings.Cut(p, "/")
	return first != "" && first != "private" && path.Clean(p) == p && isPlainPath(p) && !strings.Contains(p, ":")
}

// environmentFile has the bus type (sb).
type environmentFile struct {
	Path     string
	Optional bool
}

func parseEnvironmentFile(_, value string) ([]task.Property, bool) {
	file, optional := strings.CutPrefix(value, "-")
	return single("EnvironmentFiles", []environmentFile{{file, optional}}, isOptionalPath(value))
}

func isAssignment(pair string) bool {
	name, value, found := strings.Cut(pair, "=")
	return found && name != "" && !strings.ContainsAny(name[:1], digits) && !strings.HasPrefix(name, "ACPID_") &&
		!strings.ContainsFunc(name, func(r rune) bool {
			return r > unicode.MaxASCII || r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
		}) &&
		!strings.ContainsFunc(value, func(r rune) bool { return r != '\t' && unicode.IsControl(r) })
}

func list(wants string, isItem func(string) bool) valueSyntax {
	return valueSyntax{wants, func(name, value string) ([]task.Property, bool) {
		items, closed := textfile.Words(value, false)
		return single(name, items, closed && !slices.ContainsFunc(items, func(item string) bool { return !isItem(item) }))
	}}
}
