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
	// valueOptions take the next word, unless they have an =.
	valueOptions = "--bus --message --check-inhibitors --job-mode --when --boot-loader-entry --boot-loader-menu --reboot-argument"
	// idleOptions make a power command cancel, warn, rehearse, or act on another machine.
	idleOptions = "-c -k -w --wtmp-only --show --dry-run --help --host --machine"
)

// IsPowerCommand reports whether the step is one command, which puts the machine to sleep or shuts it down.
func (s *Step) IsPowerCommand() bool {
	if s.Op != RunShell {
		return false
	}
	outline := shell.NewOutline(s.Source)
	if outline.Commands != 1 || outline.Calls[0][0].Computed {
		return false
	}
	program := path.Base(outline.Calls[0][0].Text)
	options, operands := splitArguments(outline.Calls[0][1:])
	if slices.ContainsFunc(options, func(option string) bool { return isIdle(program, option) }) {
		return false
	}
	switch program {
	case "acpictl":
		return len(operands) > 1 && operands[0] == "power" && spelling.Among(operands[1], powerVerbs)
	case "systemctl":
		return len(operands) > 0 && spelling.Among(operands[0], powerVerbs)
	default:
		return spelling.Among(program, "poweroff reboot shutdown zzz")
	}
}

// splitArguments joins each option to its value with an =.
func splitArguments(args []shell.Word) (options, operands []string) {
	for i := 0; i < len(args); i++ {
		switch text := args[i].Text; {
		case spelling.Among(text, valueOptions) && i+1 < len(args):
			i++
			options = append(options, text+"="+args[i].Text)
		case strings.HasPrefix(text, "-"):
			options = append(options, text)
		default:
			operands = append(operands, text)
		}
	}
	return options, operands
}

func isIdle(program, option string) bool {
	name, value, _ := strings.Cut(option, "=")
	isRemote := program == "systemctl" && (strings.HasPrefix(name, "-H") || strings.HasPrefix(name, "-M"))
	return isRemote || spelling.Among(name, idleOptions) || name == "--when" && spelling.Among(value, "cancel show")
}
