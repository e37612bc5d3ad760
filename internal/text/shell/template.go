// Package shell builds /bin/sh commands from a rule's text and untrusted values.
//
// A value is not written into the script. It travels in the environment, and
// the script gets a reference that suits the quotes around it, so the value is
// not run even if those are misjudged. Where the script has text parsed again
// (eval, sh -c, su -c), the value is also quoted for that second reading.
//
// What a command then does with its arguments is up to the rule's writer: a
// value can still be made a program's name, piped to a shell, or stored in a
// variable that is later used unquoted.
package shell

import (
	"strconv"
	"strings"
)

// Part is a piece of a template: shell source, or a value.
type Part struct {
	Text string // literal shell source
	Var  string // if not empty, the name of the value that this part stands for
	// Split makes an unquoted value one word for each run of non-blanks.
	// Otherwise the value is exactly one word, even when it is empty.
	Split bool
}

// Template is a command with places for values.
type Template struct {
	prologue string
	places   []place
	tail     string // the source after the last value
	program  string
	unclosed string
}

// place is a value and the source before it.
type place struct {
	before  string
	name    string
	context valueContext
}

// Command is a template with its values filled in.
type Command struct {
	Script string   // for sh -c
	Env    []string // the KEY=value pairs that Script refers to
	// Display is an equivalent command with the values written in, for people
	// to read and for telling whether two commands are the same.
	Display string
}

// NewTemplate works out the quoting around each value among parts.
func NewTemplate(parts ...Part) Template {
	var t Template
	var source strings.Builder
	lex := newLexer(0)
	for i, part := range parts {
		if part.Var == "" {
			source.WriteString(part.Text)
			lex.feedAll(part.Text)
			continue
		}
		before := lex.takeSource()
		t.places = append(t.places, place{before, part.Var, lex.value(part.Split, textAhead(parts[i+1:]))})
	}
	t.tail = lex.takeSource()
	if len(t.places) == 0 {
		t.tail = source.String()
	}
	t.unclosed = lex.unclosed()
	t.program = lex.firstProgram()
	return t
}

// textAhead returns the source that parts start with.
func textAhead(parts []Part) string {
	for _, part := range parts {
		if part.Var != "" {
			break
		}
		if part.Text != "" {
			return part.Text
		}
	}
	return ""
}

// WithPrologue returns a template that first runs source, which must be whole
// commands. They are not the rule writer's, so Display leaves them out.
func (t Template) WithPrologue(source string) Template {
	t.prologue = source + "; "
	return t
}

// Program returns the first command word, if it is a plain literal that the
// shell looks for on disk. Assignments, redirections and exec are skipped.
func (t Template) Program() (string, bool) { return t.program, t.program != "" }

// Unclosed names a quote or substitution that is left open, or returns "".
func (t Template) Unclosed() string { return t.unclosed }

// Expand fills in the values. NUL bytes, which no argument can hold, are dropped.
func (t Template) Expand(value func(name string) string) Command {
	var script, display strings.Builder
	var env environment
	script.WriteString(t.prologue)
	for i := range t.places {
		p := &t.places[i]
		text := strings.ReplaceAll(value(p.name), "\x00", "")
		script.WriteString(p.before)
		script.WriteString(p.context.refer(text, &env))
		display.WriteString(p.before)
		display.WriteString(p.context.inline(text))
	}
	script.WriteString(t.tail)
	display.WriteString(t.tail)
	command := Command{Script: script.String(), Display: display.String()}
	if len(t.places) > 0 && len(command.Script) > maxArgument {
		command.Script = env.storeScript(command.Script)
	}
	command.Env = env.pairs
	return command
}

const (
	variablePrefix = "ACPID_VALUE_"
	// maxArgument stays under the 128 KiB that Linux allows one argument or variable.
	maxArgument = 120 << 10
)

// environment holds the values that a script refers to, numbered from 1.
type environment struct {
	pairs      []string
	references map[string]string // by value
}

// reference returns ${NAME} for a variable that holds value.
func (e *environment) reference(value string) string {
	if reference, ok := e.references[value]; ok {
		return reference
	}
	if e.references == nil {
		e.references = map[string]string{}
	}
	name := variablePrefix + strconv.Itoa(len(e.pairs)+1)
	e.pairs = append(e.pairs, name+"="+value)
	e.references[value] = "${" + name + "}"
	return e.references[value]
}

// storeScript moves a script that is too long for one argument into variables,
// and returns a short one that runs it.
func (e *environment) storeScript(script string) string {
	var references strings.Builder
	for script != "" {
		n := min(len(script), maxArgument)
		references.WriteString(e.reference(script[:n]))
		script = script[n:]
	}
	return `eval "` + references.String() + `"`
}
