package acpid

import "strings"

// reviewVerb warns of an action such as "suspend", which other tools take as a
// setting, if no program has that name. It reports whether it did.
func (p *parser) reviewVerb(k key, source string) bool {
	verb, rest := cutWord(bareCommand(source))
	cure := p.verbCure(k, verb+rest)
	// "restart nginx" asks for no reboot, and "lock () {" defines a function.
	if cure == "" && !strings.EqualFold(verb, "restart") && !strings.ContainsAny(rest, "=(") {
		cure = p.verbCure(k, verb)
	}
	if cure == "" || !p.commands.Lacks(verb) {
		return false
	}
	p.warn(k, string(k)+"= takes a command, and there is no program "+quote(verb), cure)
	return true
}

// bareCommand removes the marks that people put around a setting, and a comment after it.
func bareCommand(source string) string { return strings.Trim(withoutComment(source), `"'<>;`) }

// verbCure returns "" for a word that is no such setting.
func (p *parser) verbCure(k key, verb string) string {
	var command string
	switch strings.ToLower(strings.ReplaceAll(strings.ReplaceAll(verb, "-", ""), "_", "")) {
	case "suspend", "standby", "suspendtoram":
		command = "acpictl power suspend"
	case "hibernate", "suspendtodisk":
		command = "acpictl power hibernate"
	case "hybridsleep", "hybrid":
		command = "acpictl power hybrid-sleep"
	case "suspendthenhibernate":
		command = "acpictl power suspend-then-hibernate"
	case "poweroff", "shutdown", "halt", "off":
		command = "acpictl power poweroff"
	case "reboot", "restart":
		command = "acpictl power reboot"
	case "lock", "lockscreen", "screenlock", "locksession", "locksessions":
		command = "loginctl lock-sessions"
	case "drop", "discard", "ignore", "none", "nothing", "donothing", "noop":
		if k != keyAction || p.has(keyWhile) {
			command = "true"
			break
		}
		return "write action=" + p.dropAction + " to hide the event from rules and clients, or action=true and exclusive=yes to keep logind from acting on it"
	default:
		return ""
	}
	return "write " + string(k) + "=" + command
}
