package devd

import (
	"maps"
	"slices"

	"acpid-ng/rules"
	"acpid-ng/rules/internal/scan"
)

// borrowing finds the files that use each other's variables. It goes by tokens, since the
// problems of a statement that does not load can quote a variable's value too.
type borrowing struct {
	// setBy and usedBy map a variable to files.
	setBy, usedBy filesByVariable
}

type filesByVariable map[string]map[string]bool

func (f filesByVariable) add(variable, file string) {
	if f[variable] == nil {
		f[variable] = map[string]bool{}
	}
	f[variable][file] = true
}

func newBorrowing() borrowing { return borrowing{filesByVariable{}, filesByVariable{}} }

// note takes a version of a file. Noting it twice does no harm.
func (b borrowing) note(path, text string) {
	l := lexer{Cursor: scan.Start(path, text), problems: new(rules.Problems)}
	var previous token
	for t := l.next(); t.kind != endOfFile; previous, t = t, l.next() {
		switch {
		case t.kind == word && previous.kind == word && previous.text == "set":
			b.setBy.add(t.text, path)
		case t.kind == quoted:
			for _, part := range splitVariables(t.text) {
				b.usedBy.add(part.Var, path)
			}
		}
	}
}

// tell follows the last file, since an action gets the variables of later files too.
func (b borrowing) tell(l *rules.Loader) {
	for variable, sources := range b.setBy {
		l.Borrow(slices.Collect(maps.Keys(b.usedBy[variable])), slices.Collect(maps.Keys(sources)))
	}
}
