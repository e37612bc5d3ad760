package programs

import (
	"os/exec"
	"slices"
	"strings"
)

// nonsense is no flag, command or argument of any program.
const nonsense = "no-such-word"

// checkCommands adds --help to each command line, so that it is parsed and nothing is done.
func checkCommands(r *rig, promises []promise) {
	r.findHelpers()
	// acpictl answers an unknown command's --help with this.
	overview := r.acpictl(0, "--help").output()
	programs := map[string]bool{}
	for _, p := range promises {
		words := strings.Fields(p.text)
		programs[words[0]] = true
		// Among the flags --help goes first, so that none takes it for a value.
		firstFlag := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(word, "-") })
		if firstFlag < 0 {
			firstFlag = len(words)
		}
		isACPICtl := words[0] == "acpictl" && firstFlag == 1
		help := r.start(r.commandLine(slices.Insert(words, firstFlag, "--help")))
		if help.finish() != 0 {
			r.broken(p, help.log())
		} else if help.output() == overview && !isACPICtl {
			r.broken(p, "there is no such command")
		}
	}
	for name := range programs {
		if r.start(r.commandLine([]string{name, "--help", "--" + nonsense})).finish() == 0 {
			r.Errorf("%s takes any flag after --help, so this test must check its flags in another way", name)
		}
	}
}

// checkArguments ends each command line with a mistake, so that nothing is done.
// A program that objects to that word has accepted those before it.
func checkArguments(r *rig, promises []promise) {
	r.findHelpers()
	for _, p := range promises {
		refusal := r.start(r.commandLine(append(strings.Fields(p.text), nonsense)))
		if refusal.finish() != 2 || !strings.Contains(refusal.log(), nonsense) {
			r.broken(p, refusal.log())
		}
	}
}

// findHelpers gives the rig the PATH of real actions, which has zzz, apm and pwrsend.
func (r *rig) findHelpers() {
	r.Helper()
	r.write("apmd.conf", `apm_event NOEVENT { exec "printenv PATH >$T/apmd-path"; }`+"\n")
	r.write("actions", `path:set/ready::!printenv PATH >"$T/pwraction-path"`+"\n")
	r.startBus()
	r.serve("--bus=system")
	r.acpictl(0, "inject", "--apm", "NOEVENT")
	r.acpictl(0, "send", "--pwr-events", "events", "set/ready")
	var paths []string
	for _, file := range []string{"apmd-path", "pwraction-path"} {
		r.awaitText(file, "\n")
		paths = append(paths, strings.TrimSpace(r.read(file)))
	}
	r.env = append(r.env, "PATH="+strings.Join(paths, ":"))
}

// commandLine looks for the program on the rig's PATH. A daemon that starts by mistake stays within the rig.
func (r *rig) commandLine(words []string) *exec.Cmd {
	if words[0] == "acpid" {
		return r.acpid(append([]string{"-f"}, words[1:]...)...)
	}
	return r.command("env", words...)
}
