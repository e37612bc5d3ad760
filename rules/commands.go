package rules

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
)

// diskPatience is how long a load waits for a look at the programs that it names.
const diskPatience = 2 * time.Second

// A CommandChecker looks for each program and asks the shell each question only
// once, so it must not outlive a load. Its zero value is ready for use.
type CommandChecker struct {
	programs map[string]*programCheck
	shell    shell.Judge
	disk     bounded.Caller[struct{}]
	// diskHangs is set once a look has taken too long, as on a dead network mount.
	diskHangs bool
}

// advice is empty if nothing is wrong.
type advice struct {
	severity    Severity
	cause, cure string
}

type programCheck struct {
	advice
	// reportedTo holds the problems of the last file that was told.
	reportedTo *Problems
}

// Check reports a shell step that cannot work as written. That is an error if the step
// would run otherwise than it was meant, and a warning if nothing of it would run.
// Each file must have its own ps, which is told of a missing program only once.
func (c *CommandChecker) Check(ps *Problems, at Position, step *task.Step, tools task.Tools) (failed bool) {
	if severity := c.CheckText(ps, at, step); severity != "" {
		return severity == Error
	}
	if found := c.lookUpFirst(step, tools); found.cause != "" && found.reportedTo != ps {
		found.reportedTo = ps
		ps.Warn(at, found.cause, found.cure)
	}
	return false
}

// CheckText is Check for a step whose program cannot be looked for. It returns the severity of its problem, if any.
func (c *CommandChecker) CheckText(ps *Problems, at Position, step *task.Step) Severity {
	found := c.findFault(step)
	if found.cause != "" {
		*ps = append(*ps, Problem{Position: at, Severity: found.severity, Cause: found.cause, Cure: found.cure})
	}
	return found.severity
}

// HasSyntaxError reports whether the shell cannot parse a step.
func (c *CommandChecker) HasSyntaxError(step *task.Step) bool {
	outline := outlineOf(step)
	return step.Command.Unclosed() != "" || c.shell.SyntaxError(&outline) != ""
}

// TooLong says why the kernel would not pass a step's script to the shell, if it would not.
func TooLong(step *task.Step) (cause, cure string) {
	// MAX_ARG_STRLEN counts the final NUL.
	limit := 32*os.Getpagesize() - 1
	size := len(step.Command.Expand(func(string) string { return "" }).Script)
	if size <= limit {
		return "", ""
	}
	return fmt.Sprintf("the command comes to %d bytes, and the kernel's limit for one argument is %d", size, limit), "move it to a script"
}

// Lacks reports whether a program is known not to be there.
func (c *CommandChecker) Lacks(program string) bool { return c.lookUp(program).cause != "" }

// Inspect runs look, which reads the disk, and reports whether it ended in time.
// If not, look goes on in the background, so what it writes must not be used,
// and the checker leaves the disk alone from then on.
func (c *CommandChecker) Inspect(look func()) bool {
	if c.diskHangs {
		return false
	}
	_, err := c.disk.Call("", diskPatience, func() (struct{}, error) {
		look()
		return struct{}{}, nil
	})
	c.diskHangs = err != nil
	return !c.diskHangs
}

// outlineOf fills the places for values with a number, which fits all of them.
func outlineOf(step *task.Step) shell.Outline {
	return shell.NewOutline(step.Describe(func(string) string { return "1" }))
}

func (c *CommandChecker) findFault(step *task.Step) advice {
	const useBash = "move it to a script that starts with #!/bin/bash"
	if cause, cure := TooLong(step); cause != "" {
		return advice{Error, cause, cure}
	}
	// Most commands are a program and bare words, which need no second reading.
	if _, literal := step.Command.Program(); literal && !strings.ContainsFunc(step.Source, mayBeSyntax) {
		return advice{}
	}
	outline := outlineOf(step)
	if outline.CurlyQuotes {
		return advice{Error, "the command holds typographic quotes, which quote nothing to the shell", "type plain ones"}
	}
	if open := step.Command.Unclosed(); open != "" {
		return advice{syntaxSeverity(step), "the command never closes its " + open, "close it, or put a backslash before it"}
	}
	if c.isQuotedWhole(step) {
		return advice{Warning, "the command is in quotes, so the shell takes all of it for the name of one program", "remove the outer quotes"}
	}
	if complaint := c.shell.SyntaxError(&outline); complaint != "" {
		return advice{
			syntaxSeverity(step),
			fmt.Sprintf("/bin/sh finds a syntax error in the command: %.120s", complaint),
			"correct it, or quote what is meant as text; if it is written for bash, " + useBash,
		}
	}
	if feature := c.shell.Bashism(&outline); feature != "" {
		return advice{Error, "the command uses " + feature + ", which bash has and /bin/sh lacks", "write it in POSIX shell, or " + useBash}
	}
	return advice{}
}

// syntaxSeverity weighs a syntax error. The shell runs the lines before it, but none of its own line.
func syntaxSeverity(step *task.Step) Severity {
	if strings.Contains(strings.TrimSpace(step.Source), "\n") {
		return Error
	}
	return Warning
}

func mayBeSyntax(r rune) bool { return r > '~' || strings.ContainsRune("\n;&|<>()$`'\"\\", r) }

// isQuotedWhole reports whether the command starts with quotes that hold more
// than a program's name. A name may have blanks, so the disk decides.
func (c *CommandChecker) isQuotedWhole(step *task.Step) bool {
	source := strings.TrimSpace(step.Source)
	if source == "" || source[0] != '"' && source[0] != '\'' {
		return false
	}
	quoted, _, _ := strings.Cut(source[1:], source[:1])
	end := strings.IndexAny(quoted, " \t\n;&|<>")
	if end < 0 || strings.ContainsAny(quoted[:end], "$`%") {
		return false
	}
	if program, literal := step.Command.Program(); literal && !c.Lacks(program) {
		return false
	}
	// "/media/My Disk/run" is a missing program, not /media/My with an argument.
	if next, _, _ := strings.Cut(quoted[end+1:], " "); quoted[0] == '/' && strings.Index(next, "/") > 0 && c.Lacks(quoted[:end]) {
		return false
	}
	folder, start := filepath.Split(quoted[:end+1])
	var entries []os.DirEntry
	var err error
	return c.Inspect(func() { entries, err = os.ReadDir(filepath.Join("/", folder)) }) && !os.IsPermission(err) &&
		!slices.ContainsFunc(entries, func(e os.DirEntry) bool { return strings.HasPrefix(e.Name(), start) })
}

// lookUpFirst finds no fault with a first program that cannot be looked for.
func (c *CommandChecker) lookUpFirst(step *task.Step, tools task.Tools) *programCheck {
	program, literal := step.Command.Program()
	if !literal || slices.Contains(tools.Programs(), program) || !strings.Contains(program, "/") && strings.Contains(step.Source, "PATH=") {
		return &programCheck{}
	}
	return c.lookUp(program)
}

func (c *CommandChecker) lookUp(program string) *programCheck {
	if c.programs == nil {
		c.programs = map[string]*programCheck{}
	}
	if c.programs[program] == nil {
		c.programs[program] = &programCheck{}
		var found advice
		if c.Inspect(func() { found = checkProgram(program) }) {
			c.programs[program].advice = found
		}
	}
	return c.programs[program]
}

func checkProgram(program string) advice {
	if !strings.Contains(program, "/") {
		if _, _, err := task.FindProgram(program); err == nil {
			return advice{}
		}
		return advice{Warning, fmt.Sprintf("the program %q is not on the actions' PATH", program), "install it, or give its full path"}
	}
	// Actions start in the root folder.
	switch info, err := os.Stat(filepath.Join("/", program)); {
	case os.IsNotExist(err), errors.Is(err, syscall.ENOTDIR):
		return advice{Warning, fmt.Sprintf("the program %q does not exist", program), "install it, or correct the path"}
	case err == nil && (info.IsDir() || info.Mode()&0o111 == 0):
		return advice{Warning, fmt.Sprintf("the program %q is not executable", program), "make it a file that can be run (chmod +x)"}
	default:
		return advice{}
	}
}
