package rules

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	peertest.Must(t, os.WriteFile(path, []byte(text), 0o644))
}

// parseWords keeps each line, but fails at "bad" and warns at "odd".
func parseWords(text string) (kept []string, problems Problems) {
	for i, word := range strings.Fields(text) {
		switch word {
		case "bad":
			problems.Fail(Position{Line: i + 1}, "bad", "fix it")
		case "odd":
			problems.Warn(Position{Line: i + 1}, "odd", "fix it")
		default:
			kept = append(kept, word)
		}
	}
	return kept, problems
}

func loadWords(previous *Set, folder string) (string, *Set) {
	l := NewLoader(previous)
	var words []string
	for _, path := range l.List(Path{Name: folder}) {
		words = append(words, Parse(l, Path{Name: path}, parseWords)...)
	}
	return strings.Join(words, " "), l.Finish()
}

func TestABrokenFileKeepsItsLastGoodText(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "file")
	var set *Set
	for _, step := range []struct {
		text, want string
		failed     bool
	}{
		{"saved bad", "saved", true},
		{"one", "one", false},
		{"two bad", "one", true},
		{"two\x00", "one", true},
		{"three odd", "three", false},
		{"bad", "three", true},
	} {
		write(t, path, step.text)
		var got string
		if got, set = loadWords(set, folder); got != step.want || set.Problems.Failed() != step.failed {
			t.Errorf("%q: got %q with %v, want %q", step.text, got, set.Problems, step.want)
		}
	}
	peertest.Must(t, os.Remove(path))
	_, set = loadWords(set, folder)
	write(t, path, "bad")
	if got, _ := loadWords(set, folder); got != "" {
		t.Errorf("a removed file came back as %q", got)
	}
}

func TestAFolderThatCannotBeListedKeepsItsFiles(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "events")
	peertest.Must(t, os.Mkdir(folder, 0o755))
	write(t, filepath.Join(folder, "file"), "one")
	_, set := loadWords(nil, folder)
	peertest.Must(t, os.RemoveAll(folder))
	if got, gone := loadWords(set, folder); got != "" || len(gone.Problems) != 1 || gone.Problems.Failed() {
		t.Errorf("missing folder: got %q with %v, want nothing and a warning", got, gone.Problems)
	}
	write(t, folder, "")
	if got, broken := loadWords(set, folder); got != "one" || !broken.Problems.Failed() {
		t.Errorf("file in its place: got %q with %v, want the old text and an error", got, broken.Problems)
	}
}

func TestOddEntriesAreReportedAndHangNothing(t *testing.T) {
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	write(t, in("b"), "b")
	write(t, in("a"), "a")
	peertest.Must(t, os.Symlink("a", in("c")))
	peertest.Must(t, os.Mkdir(in("sub"), 0o755))
	peertest.Must(t, os.Symlink("sub", in("sublink")))
	peertest.Must(t, os.Symlink("nowhere", in("dangling")))
	peertest.Must(t, syscall.Mkfifo(in("fifo"), 0o644))
	got, set := loadWords(nil, folder)
	var failed []string
	for _, p := range set.Problems {
		failed = append(failed, filepath.Base(p.File))
	}
	if got != "a b a" || !slices.Equal(failed, []string{"dangling", "fifo"}) {
		t.Errorf("got %q with %v", got, set.Problems)
	}
}

func TestAFIFOAsTheFolderHangsNothing(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "events")
	peertest.Must(t, syscall.Mkfifo(folder, 0o644))
	if _, set := loadWords(nil, folder); !set.Problems.Failed() {
		t.Errorf("got %v, want an error", set.Problems)
	}
}

func TestOnlyARequiredPathMustExist(t *testing.T) {
	for _, optional := range []bool{true, false} {
		l, path := NewLoader(nil), Path{filepath.Join(t.TempDir(), "absent"), optional}
		Parse(l, path, parseWords)
		l.List(path)
		if (len(l.Problems) == 0) != optional {
			t.Errorf("optional=%v: %v", optional, l.Problems)
		}
	}
}

func TestAFloodOfProblemsIsCutButStillFails(t *testing.T) {
	folder := t.TempDir()
	write(t, filepath.Join(folder, "file"), strings.Repeat("odd\n", 199)+"bad")
	_, set := loadWords(nil, folder)
	if len(set.Problems) != maxFileProblems+1 {
		t.Fatalf("%d problems", len(set.Problems))
	}
	if last := set.Problems[maxFileProblems]; last.Severity != Error || !strings.HasPrefix(last.Cause, "150 more") {
		t.Errorf("the last is %v", last)
	}
}

func TestAdmitRefusesOnceAtTheLimit(t *testing.T) {
	l, rule, admitted := NewLoader(nil), &Rule{}, 0
	for range maxRules + 5 {
		if l.Admit(rule) {
			admitted++
		}
	}
	if admitted != maxRules || len(l.Problems) != 1 || !l.Problems.Failed() {
		t.Errorf("admitted %d with %v", admitted, l.Problems)
	}
}
