package pwraction

import (
	"cmp"
	"iter"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules/internal/apm"
)

const (
	apmClass    = "apm"
	daemonClass = "pwrd"
	signalClass = "signal"
	setClass    = "set"

	terminateType = "terminate"
	childSignal   = "CHLD"

	// undefined stands for any class or type that has no name.
	undefined = "?"
)

// A symbol is a class or a type. A nil one is undefined.
type symbol struct {
	name string
	// line is where the pwrevents file defines it, or 0 if it is only built in.
	line  int
	types table // of a class
}

func (s *symbol) String() string {
	if s == nil {
		return undefined
	}
	return s.name
}

// A table holds the classes, or the types of one class.
type table struct {
	symbols []*symbol
	// byName also holds the built-in names of symbols that were renamed.
	byName   map[string]*symbol
	byNumber map[uint32]*symbol
}

func (t *table) add(name string, number uint32) *symbol {
	if t.symbols == nil {
		t.byName, t.byNumber = map[string]*symbol{}, map[uint32]*symbol{}
	}
	s := &symbol{name: name}
	t.symbols, t.byName[name], t.byNumber[number] = append(t.symbols, s), s, s
	return s
}

// find looks up a name or a number.
func (t *table) find(word string) *symbol {
	if number := parseNumber(word); number > 0 {
		return t.byNumber[number]
	}
	return t.byName[word]
}

// candidates returns the symbols that a selector could select.
func (t *table) candidates(s *selector) []*symbol {
	if s.inverted || !s.isLiteral() {
		return t.symbols
	}
	if named := t.find(s.word); named != nil {
		return []*symbol{named}
	}
	return nil
}

// missing explains that the table lacks a word. A class is given for a type.
func (t *table) missing(word string, class *symbol) *fault {
	const define = "define it in the pwrevents file"
	f := &fault{"there is no class " + quote(word), define}
	if class != nil {
		f.cause = "the class " + class.name + " has no type " + quote(word)
	}
	names := make([]string, len(t.symbols))
	for i, s := range t.symbols {
		names[i] = s.name
	}
	if len(names) > 0 {
		f.cure = spelling.Suggest(word, names, define+", or "+spelling.SuggestOrList(word, names))
	}
	return f
}

// A message is an event in this language.
type message struct{ class, kind *symbol }

func (m message) String() string { return m.class.String() + "/" + m.kind.String() }

// A vocabulary holds every name. It does not change once its file is read.
type vocabulary struct{ classes table }

func builtinVocabulary() *vocabulary {
	var v vocabulary
	types := &v.classes.add(apmClass, 1).types
	for e := apm.NoEvent + 1; e < apm.Count; e++ {
		types.add(e.TypeName(), uint32(e))
	}
	v.classes.add(daemonClass, 2).types.add(terminateType, 1)
	types = &v.classes.add(signalClass, 3).types
	for name := range strings.FieldsSeq("HUP INT QUIT USR1 USR2 ALRM TERM CHLD CONT XCPU XFSZ VTALRM WINCH POLL PWR") {
		// SignalNum knows SIGPOLL only as SIGIO.
		types.add(name, uint32(cmp.Or(unix.SignalNum("SIG"+name), unix.SIGPOLL)))
	}
	types.byName["CLD"] = types.byName[childSignal]
	types = &v.classes.add(setClass, 4).types
	for i, state := range []string{"ready", "idle", "freeze", "off"} {
		types.add(state, uint32(i+1))
	}
	return &v
}

// find looks up names or numbers. What it does not know is undefined.
func (v *vocabulary) find(className, typeName string) message {
	class := v.classes.find(className)
	if class == nil {
		return message{}
	}
	return message{class, class.types.find(typeName)}
}

// candidates yields the messages that a pattern could match, the undefined ones too.
func (v *vocabulary) candidates(p *pattern) iter.Seq[message] {
	return func(yield func(message) bool) {
		for _, class := range v.classes.candidates(&p.class) {
			for _, kind := range class.types.candidates(&p.kind) {
				if !yield(message{class, kind}) {
					return
				}
			}
			if !yield(message{class: class}) {
				return
			}
		}
		yield(message{})
	}
}

// countCandidates is about how many messages candidates yields.
func (v *vocabulary) countCandidates(p *pattern) (n int) {
	for _, class := range v.classes.candidates(&p.class) {
		n += 1 + len(class.types.candidates(&p.kind))
	}
	return n
}

// resolve reads class/type. Only a number or ? may stand for what is undefined.
func (v *vocabulary) resolve(text string) (message, *fault) {
	className, typeName, f := splitEvent(text)
	if f != nil {
		return message{}, f
	}
	m := v.find(className, typeName)
	switch {
	case m.class == nil && (!isNameless(className) || !isNameless(typeName)):
		return m, v.classes.missing(className, nil)
	case m.kind == nil && !isNameless(typeName):
		return m, m.class.types.missing(typeName, m.class)
	}
	return m, nil
}

func isNameless(word string) bool { return parseNumber(word) > 0 || word == undefined }

func splitEvent(text string) (class, kind string, f *fault) {
	class, kind, _ = strings.Cut(text, "/")
	class, kind = trim(class), trim(kind)
	if class == "" || kind == "" || strings.Contains(kind, "/") {
		return "", "", &fault{quote(text) + " is not of the form class/type", "write one class, a slash and one type, such as signal/PWR"}
	}
	return class, kind, nil
}
