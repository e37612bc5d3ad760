package rules

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"

	"acpid-ng/internal/task"
)

// Nearest returns the candidate that word is most likely a slip for.
func Nearest[S ~string](word string, candidates []S) (S, bool) {
	const longestName = 64
	var nearest S
	best := 2 + len(word)/6
	if len(word) > longestName {
		return nearest, false
	}
	word = strings.ToLower(word)
	length := utf8.RuneCountInString(word)
	for _, candidate := range candidates {
		if gap := length - utf8.RuneCountInString(string(candidate)); max(gap, -gap) >= best {
			continue
		}
		if d := slipDistance(word, strings.ToLower(string(candidate))); d < best {
			nearest, best = candidate, d
		}
	}
	return nearest, nearest != ""
}

// slipDistance is the edit distance, with swapped letters counting as one slip.
func slipDistance(a, b string) int {
	d := levenshtein.ComputeDistance(a, b)
	if d == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b)))) {
		return 1
	}
	return d
}

// CheckCommand warns of a shell step that cannot work as written.
func (ps *Problems) CheckCommand(at Position, step *task.Step, tools task.Tools) {
	if open := step.Command.Unclosed(); open != "" {
		ps.Warn(at, "the command never closes its "+open, "close it, or put a backslash before it")
		return
	}
	program, literal := step.Command.Program()
	if !literal || slices.Contains(tools.Programs(), program) {
		return
	}
	if !strings.Contains(program, "/") {
		if !slices.ContainsFunc(filepath.SplitList(task.Path), func(dir string) bool {
			_, err := os.Stat(filepath.Join(dir, program))
			return err == nil
		}) {
			ps.Warn(at, fmt.Sprintf("the program %q is not on the actions' PATH", program), "install it, or give its full path")
		}
		return
	}
	// Actions start in the root folder.
	switch info, err := os.Stat(filepath.Join("/", program)); {
	case os.IsNotExist(err), errors.Is(err, syscall.ENOTDIR):
		ps.Warn(at, fmt.Sprintf("the program %q does not exist", program), "install it, or correct the path")
	case err == nil && (info.IsDir() || info.Mode()&0o111 == 0):
		ps.Warn(at, fmt.Sprintf("the program %q is not executable", program), "make it a file that can be run (chmod +x)")
	}
}
