//go:build laptop

package vm

import (
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

func TestOthersGetOnlyTheNameOfASecretRule(t *testing.T) {
	l := setUp(t)
	l.options("--logevents")
	l.rule("open", "on=lid.close", "when=undocked", "action=true")
	l.rule("s-match", "on=device.add", "match=serial marker-serial", "action=true")
	l.rule("s-when", "on=lid.close", "when=tablet", "action=true")
	l.rule("s-unit", "on=lid.close", "unit=marker-unit.service")
	l.rule("s-user", "on=lid.close", "user=user", "action=record marker-user")
	l.rule("s-while", "while=!battery<17%", "action=record marker-while", "undo=record marker-undo")
	l.rule("s-broken", "on=marker-event", "action=true")
	l.write("/etc/devd.conf", `notify 0 { match "subsystem" "Lid|marker-devd"; action "record marker-devd"; };`)
	l.write("/etc/apmd.conf", `apm_event POWERSTATECHANGE { exec "record marker-apmd"; }`)
	l.write("/etc/pwr/sys/actions", "s-pwr:signal/PWR,marker-pwr/on::!true")
	const secretFiles = rulesDir + "/s-* /etc/devd.conf /etc/apmd.conf /etc/pwr/sys/actions"
	l.runAtEnd("chmod 644 " + secretFiles)
	l.run("chmod 600 " + secretFiles)
	l.restart()

	monitor := l.background(asUser("acpictl monitor --json"))
	// Nothing tells when the monitor has begun to watch, so the event comes again and again.
	l.background("while sleep 0.2; do acpictl inject lid.close >/dev/null 2>&1 || true; done")
	seen := append(monitor.readUntil(`"event":.*s-when`), monitor.readUntil(`"outcome":.*s-user`)...)
	l.inject("ac.offline")
	l.waitForRecord("marker-apmd")
	l.waitForRecord("marker-devd")
	l.waitForOutcome("s-unit", report.Failed)
	l.waitForJournal("-u acpid", "rule=s-user event=lid.close result=succeeded")

	const everything = `for c in rules status history check 'explain lid.close'; do acpictl $c || true; acpictl $c --json || true; done 2>&1
		for m in Rules Status History Files EndSleep; do busctl call org.acpid.Events1 /org/acpid/Events1 org.acpid.Events1 $m; done`
	seen = append(seen, l.run(asUser(everything)))
	seen = append(seen, l.run(asUser("systemctl show acpid.service; systemd-inhibit --list; cat /run/acpid-ng/* 2>&1 || true")))
	seen = append(seen, l.run("journalctl --sync; "+journalCommand+" --output=export _SYSTEMD_UNIT=acpid.service"))
	toOthers, toRoot := strings.Join(seen, "\n"), l.run(everything)

	for _, marker := range []string{
		"marker-serial", "needs tablet", "marker-unit", "marker-user", ".uid", "17%", "marker-while", "marker-undo",
		"marker-event", "marker-devd", "marker-apmd", "marker-pwr",
	} {
		if !strings.Contains(toRoot, marker) {
			t.Errorf("root does not see %q", marker)
		}
		for line := range strings.Lines(toOthers) {
			if strings.Contains(line, marker) {
				t.Errorf("others see %q in %s", marker, line)
			}
		}
	}
	for _, text := range []string{
		"s-match", "only root is shown it", "only root is shown its conditions", "when=undocked", "s-broken:1: error", "acpictl check as root",
	} {
		if !strings.Contains(toOthers, text) {
			t.Errorf("others do not see %q", text)
		}
	}
}
