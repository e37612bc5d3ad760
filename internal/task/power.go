package task

import (
	"path"
	"slices"
	"strings"

	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
)

const (
	powerVerbs = "suspend hibernate hybrid-sleep suspend-then-hibernate sleep poweroff halt reboot kexec soft-reboot"
	// idleOptions make a power command cancel, warn or rehearse instead.
	idleOptions = "-c -k -w --wtmp-only --show --when=cancel --when=show --dry-run --help"
)

// IsPowerCommand reports whether the step is one command, which puts the machine to sleep or shuts it down.
func (s *Step) IsPowerCommand() bool {
	if s.Op != RunShell {
		return false
	}
	calls := shell.NewOutline(s.Source).Calls
	if len(calls) != 1 || calls[0][0].Computed {
		return false
	}
	program, args := path.Base(calls[0][0].Text), calls[0][1:]
	if slices.ContainsFunc(args, func(arg shell.Word) bool { return spelling.Among(arg.Text, idleOptions) }) {
		return false
	}
	var verb string
	if i := slices.IndexFunc(args, func(arg shell.Word) bool { return !strings.HasPrefix(arg.Text, "-") }); i >= 0 {
		verb = args[i].Text
	}
	switch program {
	case "acpictl":
		return verb == "power"
	case "systemctl":
		return spelling.Among(verb, powerVerbs)
	default:
		return spelling.Among(program, "poweroff reboot shutdown zzz")
	}
}
