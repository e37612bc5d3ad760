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

// A Call is a step that is just one command. Each option is joined to its value with an =.
type Call struct {
	Program           string
	Options, Operands []string
}

// Call returns the zero value for any other step.
func (s *Step) Call() Call {
	if s.Op != RunShell {
		return Call{}
	}
	outline := shell.NewOutline(s.Source)
	if outline.Commands != 1 || outline.Calls[0][0].Computed {
		return Call{}
	}
	options, operands := splitArguments(outline.Calls[0][1:])
	return Call{path.Base(outline.Calls[0][0].Text), options, operands}
}

// HasOption reports whether it has any of them.
func (c Call) HasOption(names ...string) bool {
	return slices.ContainsFunc(c.Options, func(option string) bool { return slices.Contains(names, option) })
}

// IsPowerCommand reports whether it puts the machine to sleep or shuts it down.
func (c Call) IsPowerCommand() bool {
	if slices.ContainsFunc(c.Options, func(option string) bool { return isIdle(c.Program, option) }) {
		return false
	}
	switch c.Program {
	case "acpictl":
		return len(c.Operands) > 1 && c.Operands[0] == "power" && spelling.Among(c.Operands[1], powerVerbs)
	case "systemctl":
		return len(c.Operands) > 0 && spelling.Among(c.Operands[0], powerVerbs)
	default:
		return spelling.Among(c.Program, "poweroff reboot shutdown zzz")
	}
}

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
