package devd

import (
	"errors"
	"fmt"
	"strings"

	"acpid-ng/internal/event"
)

// A form is the first character of a line, which says what statements see it.
type form byte

const (
	attach  form = '+'
	detach  form = '-'
	nomatch form = '?'
	notify  form = '!'
)

// Variables that devd itself knows.
const (
	varRest       = "_"
	varTimestamp  = "timestamp"
	varDeviceName = "device-name"
	varBus        = "bus"
	varSystem     = "system"
	varSubsystem  = "subsystem"
	varType       = "type"
)

const systemPMU = "PMU"

var formKeywords = map[form]string{attach: "attach", detach: "detach", nomatch: "nomatch", notify: "notify"}

// keyword is empty if f is no form.
func (f form) keyword() string { return formKeywords[f] }

func formOf(keyword string) form {
	for _, f := range [...]form{attach, detach, nomatch} {
		if f.keyword() == keyword {
			return f
		}
	}
	return notify
}

// CheckLine says what is wrong with an event in one of devd's four line forms.
func CheckLine(line string) error {
	_, err := parseLine(line)
	return err
}

// parseLine returns a line's variables. The line may end in a newline.
func parseLine(line string) (map[string]string, error) {
	line = strings.TrimSuffix(line, "\n")
	switch {
	case len(line) > event.MaxLine:
		return nil, errors.New("the line is longer than 64 KiB; shorten it")
	case strings.ContainsAny(line, "\n\x00"):
		return nil, errors.New("the line holds a newline or a NUL; give one event at a time")
	case line == "" || form(line[0]).keyword() == "":
		return nil, errors.New("a devd line starts with !, +, - or ?; write one like '!system=IFNET subsystem=eth0 type=LINK_UP'")
	}
	vars := map[string]string{}
	f, rest := form(line[0]), line[1:]
	if f == attach || f == detach {
		if vars[varDeviceName], rest = cutWord(rest); vars[varDeviceName] == "" {
			return nil, fmt.Errorf("no device's name follows the %c; write a line like '%[1]cttyUSB0 at port=1 on usb1'", f)
		}
	}
	if first, after := cutWord(trimBlanks(rest)); f != notify && first == "at" {
		rest = after
	}
	rest, err := parsePairs(rest, vars)
	if err != nil {
		return nil, err
	}
	if first, after := cutWord(rest); f != notify && first == "on" {
		vars[varBus], rest = cutWord(trimBlanks(after))
	}
	if stray, _ := cutWord(trimBlanks(rest)); stray != "" {
		return nil, fmt.Errorf("%.40q is not of the form key=value; put a value with spaces in double quotes", stray)
	}
	if f == notify && vars[varSystem] == "" {
		return nil, errors.New("the line names no system; start it like '!system=IFNET'")
	}
	return vars, nil
}

// parsePairs reads key=value pairs into vars, and returns what follows them.
func parsePairs(text string, vars map[string]string) (rest string, err error) {
	for {
		text = trimBlanks(text)
		key := text[:nameLen(text)]
		value, isPair := strings.CutPrefix(text[len(key):], "=")
		if key == "" || !isPair {
			return text, nil
		}
		if !strings.HasPrefix(value, `"`) {
			vars[key], text = cutWord(value)
			continue
		}
		var closed bool
		if vars[key], text, closed = cutQuoted(value[1:]); !closed {
			return "", fmt.Errorf("the value of %s never closes its double quote; close it", key)
		}
	}
}

// cutQuoted undoes quote, given the text after the opening mark.
func cutQuoted(text string) (value, rest string, closed bool) {
	var unquoted strings.Builder
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			return unquoted.String(), text[i+1:], true
		}
		if strings.HasPrefix(text[i:], `\"`) || strings.HasPrefix(text[i:], `\\`) {
			i++
		}
		unquoted.WriteByte(text[i])
	}
	return "", "", false
}

// quote writes a value as FreeBSD's kernel does, and keeps it on one line.
func quote(value string) string {
	value = strings.ReplaceAll(value, `\`, `\\`)
	return `"` + event.Printable(strings.ReplaceAll(value, `"`, `\"`)) + `"`
}

// quoteIfNeeded keeps a value from passing for further variables.
func quoteIfNeeded(value string) string {
	if strings.ContainsAny(value, ` "`) || event.Printable(value) != value {
		return quote(value)
	}
	return value
}

const blanks = " \t\r"

func trimBlanks(text string) string { return strings.TrimLeft(text, blanks) }

func cutWord(text string) (first, rest string) {
	if end := strings.IndexAny(text, blanks); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}
