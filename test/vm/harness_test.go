//go:build laptop

// Package vm tests the installed package on the virtual laptop: see test/laptop/README.md.
package vm

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
)

const (
	// patience bounds every wait. An emulated guest on a busy host is very slow.
	patience = 90 * time.Second

	ourPackage    = "/root/work/acpid-ng.deb"
	debianPackage = "/root/work/acpid.deb"
	// debianRoot holds the files of Debian's acpid, such as usr/bin/acpi_listen.
	debianRoot = "/opt/debian-acpid"

	rulesDir    = "/etc/acpi/events"
	optionsFile = "/etc/default/acpid"
	stateDir    = "/var/lib/laptop"
)

// laptop is the guest as one test sees it. Its methods fail that test on any error.
type laptop struct {
	t *testing.T
}

// setUp returns a laptop with acpid-ng installed but stopped, no rules and no options, the lid
// open, mains on and the battery full. After a reboot it leaves everything as it finds it.
func setUp(t *testing.T) *laptop {
	t.Helper()
	l := attach(t)
	if !rebooted() {
		if !l.installed("acpid-ng") {
			l.run("dpkg --purge acpid") // The image has it disabled, and ours would follow that.
			l.apt("install " + ourPackage)
		}
		l.reset()
	}
	return l
}

// attach is setUp without a change to the machine.
func attach(t *testing.T) *laptop {
	peertest.NeedGuest(t)
	l := &laptop{t}
	t.Cleanup(func() {
		if t.Failed() {
			l.dumpEvidence()
		}
	})
	return l
}

func (l *laptop) reset() {
	l.t.Helper()
	// An action's unit may end by itself between systemctl's listing and its stop.
	l.run(`until systemctl stop 'acpid*'; do :; done
		until systemctl stop 'acpid-action-*'; do :; done
		systemctl reset-failed
		rm -rf ` + rulesDir + `/* ` + optionsFile + ` /etc/devd.conf /etc/apmd.conf /etc/pwr /var/lock/acpid /run/acpid-ng/{record.jsonl,last-good.json}
		test -d ` + debianRoot + ` || dpkg-deb --extract ` + debianPackage + ` ` + debianRoot)
	l.forgetUsers()
	if hasHardware() {
		l.pull(openLid, plugIn, refillBattery, coolDown)
		l.waitForOutput("cat /sys/class/power_supply/BAT0/capacity", "100")
	}
	l.resetRecorder()
	l.markJournal()
}

func (l *laptop) dumpEvidence() {
	journal, _ := l.try(journalCommand + " --output=short-monotonic | tail -n 150")
	records, _ := os.ReadFile(recordFile)
	l.t.Logf("journal:\n%s\nrecords:\n%s", journal, records)
}

func (l *laptop) installed(pkg string) bool {
	status, _ := l.try("dpkg-query --show --showformat='${db:Status-Status}' " + pkg)
	return status == "installed"
}

// apt runs apt-get with no way to answer a question, so that any question fails the test.
func (l *laptop) apt(args string) {
	l.t.Helper()
	l.run("apt-get --yes --quiet --allow-downgrades -o Dpkg::Use-Pty=false " + args)
}

func (l *laptop) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// write makes a file of the given lines, and its folders. The end of the test undoes it.
func (l *laptop) write(path string, lines ...string) {
	l.t.Helper()
	before, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		l.t.Cleanup(func() { l.must(os.RemoveAll(path)) })
	} else {
		l.must(err)
		l.t.Cleanup(func() { l.must(os.WriteFile(path, before, 0o644)) })
	}
	l.must(os.MkdirAll(filepath.Dir(path), 0o755))
	l.must(os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o644))
}

// rule writes one file in /etc/acpi/events.
func (l *laptop) rule(name string, lines ...string) {
	l.t.Helper()
	l.write(filepath.Join(rulesDir, name), lines...)
}

// options sets the daemon's $OPTIONS.
func (l *laptop) options(flags string) {
	l.t.Helper()
	l.write(optionsFile, `OPTIONS="`+flags+`"`)
}

// restart starts or restarts the daemon, and returns when it is ready.
func (l *laptop) restart() {
	l.t.Helper()
	l.run("systemctl restart acpid.service")
}

// property returns one of a unit's properties, such as MainPID or ActiveState.
func (l *laptop) property(unit, name string) string {
	l.t.Helper()
	return l.run("systemctl show --value --property=" + name + " " + unit)
}

// waitFor polls until done holds. The description completes "timed out waiting for".
func (l *laptop) waitFor(description string, done func() bool) {
	l.t.Helper()
	if !eventually(done) {
		l.t.Fatalf("timed out waiting for %s", description)
	}
}

// eventually rests for as long as each check took, since the guest has one CPU for
// both the check and what it waits for.
func eventually(done func() bool) bool {
	for deadline := time.Now().Add(patience); ; {
		began := time.Now()
		if done() {
			return true
		} else if began.After(deadline) {
			return false
		}
		time.Sleep(max(100*time.Millisecond, min(time.Since(began), time.Second)))
	}
}
