package rules

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"acpid-ng/internal/task"
)

// A CommandChecker looks for each program only once, so it must not outlive
// a load. Its zero value is ready for use.
type CommandChecker struct {
	programs map[string]advice
}

// advice is empty if nothing is wrong.
type advice struct{ cause, cure string }

// Check warns of a shell step that cannot work as written.
func (c *CommandChecker) Check(ps *Problems, at Position, step *task.Step, tools task.Tools) {
	if open := step.Command.Unclosed(); open != "" {
		ps.Warn(at, "the command never closes its "+open, "close it, or put a backslash before it")
		return
	}
	program, literal := step.Command.Program()
	if !literal || slices.Contains(tools.Programs(), program) {
		return
	}
	found, checked := c.programs[program]
	if !checked {
		if c.programs == nil {
			c.programs = map[string]advice{}
		}
		found = checkProgram(program)
		c.programs[program] = found
	}
	if found.cause != "" {
		ps.Warn(at, found.cause, found.cure)
	}
}

func checkProgram(program string) advice {
	if !strings.Contains(program, "/") {
		for _, dir := range task.SearchPath() {
			if _, err := os.Stat(filepath.Join(dir, program)); err == nil {
				return advice{}
			}
		}
		return advice{fmt.Sprintf("the program %q is not on the actions' PATH", program), "install it, or give its full path"}
	}
	// Actions start in the root folder.
	switch info, err := os.Stat(filepath.Join("/", program)); {
	case os.IsNotExist(err), errors.Is(err, syscall.ENOTDIR):
		return advice{fmt.Sprintf("the program %q does not exist", program), "install it, or correct the path"}
	case err == nil && (info.IsDir() || info.Mode()&0o111 == 0):
		return advice{fmt.Sprintf("the program %q is not executable", program), "make it a file that can be run (chmod +x)"}
	default:
		return advice{}
	}
}
