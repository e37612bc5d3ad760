//go:build laptop

package vm

import (
	"os/exec"
	"strings"
)

// harmlessShutdown makes "poweroff" or "reboot" only record that word.
func (l *laptop) harmlessShutdown(way string) {
	l.t.Helper()
	l.runAtEnd("systemctl daemon-reload")
	l.write("/etc/systemd/system/"+way+".target", "[Unit]", "DefaultDependencies=no", "StopWhenUnneeded=yes",
		"Requires=harmless-"+way+".service", "After=harmless-"+way+".service")
	l.write("/etc/systemd/system/harmless-"+way+".service", "[Unit]", "DefaultDependencies=no",
		"[Service]", "Type=oneshot", "ExecStart=/usr/local/bin/record "+way)
	l.run("systemctl daemon-reload")
}

// blockInhibitor has root block sleep and shutdown, as "Burner" for the reason "Burning a disc",
// until release is called or the test ends.
func (l *laptop) blockInhibitor() (release func()) {
	l.t.Helper()
	const held = "systemd-inhibit --list --no-legend | grep -c Burner"
	holder := exec.Command("systemd-inhibit", "--what=sleep:shutdown", "--who=Burner", "--why=Burning a disc", "cat")
	input, err := holder.StdinPipe()
	l.must(err)
	l.must(holder.Start())
	release = func() {
		if input.Close() == nil && holder.Wait() == nil {
			l.waitForOutput(held, "0")
		}
	}
	l.t.Cleanup(release)
	l.waitForOutput(held, "1")
	return release
}

// failHibernations has logind accept a hibernation, which the kernel then fails for lack of swap.
// It takes the place of useSwap and aroundSleep. Suspends still work. Under sleepWithClocksRunning
// a hibernation ends before it needs the swap, and succeeds.
func (l *laptop) failHibernations() {
	l.t.Helper()
	l.useSwap()
	l.aroundSleep("swapoff /dev/vdb", "swapon /dev/vdb")
}

// withoutPolkit leaves the guest as if polkit were not installed, as on Debian 12.
func (l *laptop) withoutPolkit() {
	l.t.Helper()
	l.runAtEnd("systemctl unmask --runtime polkit.service")
	l.run("systemctl mask --runtime --now polkit.service")
}

// polkitAllows adds a rule with a JavaScript condition. It stops any polkit, which then starts with the rule.
func (l *laptop) polkitAllows(condition string) {
	l.t.Helper()
	const stop = "! systemctl is-active --quiet polkit || systemctl stop polkit"
	l.runAtEnd(stop)
	l.write("/etc/polkit-1/rules.d/10-test.rules", "polkit.addRule(function(action, subject) { if ("+condition+") return polkit.Result.YES; });")
	l.run(stop)
}

// checkPower runs a command, and compares its exit status and each line that it prints with a part of that line.
func (l *laptop) checkPower(command, status string, parts ...string) {
	l.t.Helper()
	lines := splitLines(l.run("{ " + command + "; } 2>&1 && echo 0 || echo $?"))
	l.t.Logf("%s: %q", command, lines)
	same := len(lines) == len(parts)+1 && lines[len(parts)] == status
	for i, part := range parts {
		same = same && strings.Contains(lines[i], part)
	}
	if !same {
		l.t.Errorf("%s: want the lines %q and the status %s", command, parts, status)
	}
}
