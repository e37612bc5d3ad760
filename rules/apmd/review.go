package apmd

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules/internal/apm"
)

// Bounds on the scripts that are read for one list.
const (
	maxScripts    = 32
	maxScriptSize = 64 << 10
)

// review refuses a list that cannot run to its end as it was meant.
func (p *parser) review(l *list) {
	for i := range l.steps {
		step := &l.steps[i]
		// Alone it would do nothing. Here it would cut the list short, or refuse every sleep.
		if step.Op == task.RunShell && (len(l.steps) > 1 || l.event.IsRequest()) && p.commands.HasSyntaxError(step) {
			p.refuse(l, fmt.Sprintf("the list always fails at %.60q", step.Source), "correct the syntax of that command")
			return
		}
	}
	rejects := slices.ContainsFunc(l.steps, func(s task.Step) bool { return s.Op == task.Reject })
	if l.event.IsRequest() && happensOnLinux(l.event) && !rejects {
		p.reviewRequest(l)
	}
}

func (p *parser) refuse(l *list, cause, cure string) {
	p.problems.Fail(l.at, cause, cure)
	l.broken = true
}

// reviewRequest reports a list that refuses every request to sleep. That may be
// meant, as on FreeBSD, unless the list itself asks for the sleep.
func (p *parser) reviewRequest(l *list) {
	outcome := "so this request never puts the machine to sleep"
	if l.event == apm.SuspendRequest {
		outcome = "so the machine stays awake, both when the lid closes and when a program asks for a sleep"
	}
	search := sleepSearch{event: l.event, seen: map[string]bool{}}
	for _, step := range l.steps {
		if failsOnPurpose(step.Source) {
			p.problems.Warn(l.at, fmt.Sprintf("the list for %s never reaches zzz, since %.60q always fails, %s", l.event, step.Source, outcome),
				`remove that command and end the list with exec "zzz";, or write reject; if that is meant`)
			return
		}
		var maySleep bool
		if !p.commands.Inspect(func() { maySleep = search.inScript(step.Source) }) || maySleep {
			return
		}
	}
	cause := fmt.Sprintf("the list for %s never calls zzz, %s", l.event, outcome)
	const useZzz = `write exec "zzz"; since asking systemd for a sleep only causes this request again`
	switch {
	case !search.asksSystemd:
		p.problems.Warn(l.at, cause, `end it with exec "zzz";, or with reject; if that is meant`)
	case search.scripts > 0: // which may be mended without a reload
		p.problems.Warn(l.at, cause, useZzz)
	default:
		p.refuse(l, cause, useZzz)
	}
}

// failsOnPurpose reports whether a command is false, or exit with a status other than 0.
func failsOnPurpose(command string) bool {
	outline := shell.NewOutline(command)
	if !outline.NeedsFirstCall() {
		return false
	}
	call := outline.Calls[0]
	if call[0].Text == "exit" {
		// 126 and 127 are those of a missing program, and refuse nothing.
		return len(call) == 2 && !call[1].Computed && !slices.Contains([]string{"", "126", "127"}, strings.TrimLeft(call[1].Text, "0"))
	}
	return call[0] == shell.Word{Text: "false"}
}

// A sleepSearch looks for anything in a list that may put the machine to sleep
// or shut it down. What it cannot see into may do so, and so may a missing program,
// whose failure is no veto.
type sleepSearch struct {
	event apm.Event
	// seen holds the programs that have been looked into.
	seen    map[string]bool
	scripts int
	// asksSystemd is set by a call for a sleep that this same list would refuse.
	asksSystemd bool
}

func (s *sleepSearch) inScript(script string) bool {
	for _, hidden := range []string{"`", "PATH=", "/sys/power/state"} {
		if strings.Contains(script, hidden) {
			return true
		}
	}
	return slices.ContainsFunc(shell.NewOutline(script).Calls, s.inCall)
}

func (s *sleepSearch) inCall(call []shell.Word) bool {
	program, args := call[0].Text, call[1:]
	if call[0].Computed || strings.Contains(program, "/") && !filepath.IsAbs(program) {
		return true
	}
	if filepath.IsAbs(program) {
		if _, err := os.Stat(program); os.IsNotExist(err) {
			return true // such as FreeBSD's /usr/sbin/zzz
		}
	}
	switch name := filepath.Base(program); name {
	case "zzz", ".", "source", "eval", "trap", "init", "telinit", "poweroff", "shutdown", "halt", "reboot", "rtcwake", "s2ram", "s2disk", "s2both":
		return true
	case "apm":
		return mayHold(args, "-z", "-Z", "--suspend", "--standby")
	case "acpictl":
		return mayHold(args, "power")
	case "systemctl", "loginctl":
		sleeps := mayHold(args, "suspend", "hibernate", "hybrid-sleep", "suspend-then-hibernate", "sleep")
		s.asksSystemd = s.asksSystemd || sleeps && s.event == apm.SuspendRequest
		return sleeps && s.event != apm.SuspendRequest || mayHold(args, "poweroff", "halt", "reboot", "start", "restart", "isolate")
	case "echo", "printf", "logger", "wall", "sleep", "touch", "rm", "pkill", "killall":
		return false
	case "sh", "dash", "bash":
		if len(args) > 1 && args[0].Text == "-c" && !args[1].Computed {
			return s.inScript(args[1].Text)
		}
		return len(args) == 0 || args[0].Computed || !filepath.IsAbs(args[0].Text) || s.inProgram(args[0].Text)
	default:
		return !shell.IsBuiltin(program) && (runsOthers(name) || s.inProgram(program) || slices.ContainsFunc(args, s.inArgument))
	}
}

func mayHold(args []shell.Word, words ...string) bool {
	return slices.ContainsFunc(args, func(w shell.Word) bool { return w.Computed || slices.Contains(words, w.Text) })
}

// runsOthers reports whether a system program's job is to run or call whatever it is told to.
func runsOthers(name string) bool {
	return spelling.Among(strings.TrimRight(name, "0123456789."), `ash awk busctl busybox chroot chrt dbus-send doas env find flock gdbus ionice ksh lua
		make nice node nohup perl php pkexec python ruby run-parts runuser setpriv setsid ssh start-stop-daemon stdbuf su sudo
		systemd-cat systemd-inhibit systemd-run taskset tclsh timeout xargs zsh`)
}

// inArgument allows for a program that runs its argument, and that runsOthers does not know.
func (s *sleepSearch) inArgument(arg shell.Word) bool {
	for word := range strings.FieldsSeq(arg.Text) {
		if strings.Contains(word, "zzz") || word == "apm" || word == "acpictl" {
			return true
		}
		if !filepath.IsAbs(word) {
			continue
		}
		if info, err := os.Stat(word); err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0 && s.inProgram(word) {
			return true
		}
	}
	return false
}

// inProgram reads a shell script, and trusts a system program not to know of zzz.
func (s *sleepSearch) inProgram(program string) bool {
	if s.seen[program] {
		return false
	}
	s.seen[program] = true
	path, info, err := task.FindProgram(program)
	if err != nil {
		return true
	}
	if info.Size() <= maxScriptSize {
		text, _ := textfile.Read(path)
		if interpreter, _, _ := strings.Cut(text, "\n"); strings.HasPrefix(interpreter, "#!") {
			s.scripts++
			isShell := slices.ContainsFunc(strings.Fields(interpreter), func(word string) bool {
				return spelling.Among(filepath.Base(word), "sh dash bash")
			})
			return !isShell || s.scripts > maxScripts || s.inScript(text)
		}
	}
	return !slices.Contains([]string{"/bin", "/sbin", "/usr/bin", "/usr/sbin"}, filepath.Dir(path))
}
