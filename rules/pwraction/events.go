package pwraction

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

// loadVocabulary returns the built-in names, with those of a pwrevents file.
func loadVocabulary(l *rules.Loader, path rules.Path) *vocabulary {
	v := rules.Parse(l, path, func(text string) (*vocabulary, rules.Problems) { return parseEvents(path.Name, text) })
	return cmp.Or(v, builtinVocabulary())
}

func parseEvents(file, text string) (*vocabulary, rules.Problems) {
	v := builtinVocabulary()
	var problems rules.Problems
	for _, line := range logicalLines(text) {
		words, f := splitWords(line.text)
		if f == nil && len(words) > 0 {
			f = v.define(words, line.number)
		}
		if f != nil {
			problems.Fail(rules.Position{File: file, Line: line.number}, f.cause, f.cure)
		}
	}
	return v, problems
}

func (v *vocabulary) define(words []string, line int) *fault {
	const classKeyword, eventKeyword = "class", "event"
	keyword := strings.ToLower(words[0])
	if keyword != classKeyword && keyword != eventKeyword {
		return &fault{"a line cannot start with " + quote(words[0]), spelling.SuggestOrList(keyword, []string{classKeyword, eventKeyword})}
	}
	if len(words) != 3 {
		return &fault{keyword + " needs one name and one number", `write "class NAME NUMBER" or "event CLASS/TYPE NUMBER"`}
	}
	number := parseNumber(words[2])
	if number == 0 {
		return &fault{quote(words[2]) + " is not a number from 1 to 4294967295", "write it in decimal, in octal after 0, or in hexadecimal after 0x"}
	}
	if keyword == classKeyword {
		return v.classes.define(words[1], number, line)
	}
	className, typeName, f := splitEvent(words[1])
	if f != nil {
		return f
	}
	class := v.classes.find(className)
	if class == nil {
		return &fault{"there is no class " + quote(className), `define it on an earlier line, as "class NAME NUMBER"`}
	}
	// The BIOS fixes APM's numbers, so a new name for one means the same event.
	if s := class.types.byNumber[number]; class.name == apmClass && s != nil && s.line == 0 && class.types.byName[typeName] == nil && isName(typeName) {
		class.types.byName[typeName] = s
	}
	return class.types.define(typeName, number, line)
}

// define pairs a name with a number. The file's own pairs are one to one, but
// they override the built-in ones: a symbol whose number is taken keeps its name.
func (t *table) define(name string, number uint32, line int) *fault {
	named, numbered := t.byName[name], t.byNumber[number]
	switch {
	case !isName(name):
		return &fault{quote(name) + " is not a valid name", "use letters, digits, _ and -, and start with a letter or _"}
	case numbered != nil && numbered.line > 0 && numbered != named:
		return &fault{fmt.Sprintf("line %d gave the number %d to %s", numbered.line, number, numbered.name), "choose another number"}
	case named == nil:
		named = t.add(name, number)
	case named.line == 0:
		maps.DeleteFunc(t.byNumber, func(_ uint32, s *symbol) bool { return s == named })
		named.name, t.byNumber[number] = name, named
	case named != numbered:
		return &fault{fmt.Sprintf("line %d gave %s another number", named.line, name), "remove one of the two lines"}
	}
	named.line = line
	return nil
}

func isName(word string) bool {
	const initials = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"
	return word != "" && strings.Contains(initials, word[:1]) && strings.Trim(word, initials+"0123456789-") == ""
}

// parseNumber reads the number of a class or type: positive, in C's three
// bases, with an optional multiplier. It returns 0 for any other word.
func parseNumber(word string) uint32 {
	if word == "" || word[0] < '0' || word[0] > '9' {
		return 0
	}
	word = strings.ToLower(word)
	factor, base := uint64(1), 10
	if i := strings.IndexByte("mklw", word[len(word)-1]); i >= 0 {
		word, factor = word[:len(word)-1], [...]uint64{1 << 20, 1 << 10, 4, 2}[i]
	}
	if digits, isHex := strings.CutPrefix(word, "0x"); isHex {
		word, base = digits, 16
	} else if word[0] == '0' {
		base = 8
	}
	n, err := strconv.ParseUint(word, base, 32)
	if n *= factor; err != nil || n > math.MaxUint32 {
		return 0
	}
	return uint32(n)
}
