//go:build laptop

package vm

import (
	"path/filepath"
	"strings"
	"testing"
)

// firstRelease has neither while= nor a daemon for each user.
const firstRelease = "0035699"

func TestUpgradeFromEachRelease(t *testing.T) {
	forEachRelease(t, func(t *testing.T, deb, release string) {
		checkUpgradeFrom(setUpRelease(t, deb), release)
	})
}

// forEachRelease runs a subtest for each package that test/vm/run builds from a released commit.
func forEachRelease(t *testing.T, test func(t *testing.T, deb, release string)) {
	t.Helper()
	packages, _ := filepath.Glob("/root/work/releases/*.deb")
	if len(packages) == 0 {
		t.Fatal("no release was built")
	}
	for _, deb := range packages {
		release := strings.TrimSuffix(filepath.Base(deb), ".deb")
		t.Run(release, func(t *testing.T) {
			test(t, deb, release)
		})
	}
}

// setUpRelease returns a laptop that has known no later package than this one.
func setUpRelease(t *testing.T, deb string) *laptop {
	t.Helper()
	l := setUp(t)
	l.runAtEnd("dpkg --install " + ourPackage)
	l.run("dpkg --purge acpid-ng; rm -rf /run/acpid-ng; dpkg --install " + deb)
	l.checkRunningVersion(deb)
	return l
}

func checkUpgradeFrom(l *laptop, release string) {
	hasStates := release != firstRelease
	wait, open := l.waitPoint("upgrade")
	const queued = "busy=queue"
	action := "action=record $ACPID_RULE began $ACPID_EVENT; " + wait + "; record $ACPID_RULE ended $ACPID_EVENT"
	l.rule("root", "on=lid.close lid.open", queued, action)
	l.rule("user", "on=lid.close lid.open", queued, "user=user", action)
	l.rule("delayed", "on=button.sleep", "delay=60s", "action=record delayed")
	l.rule("last", "on=button.power", "action=record last")
	busyRules := []string{"root", "user"}
	var owner account
	if hasStates {
		l.rule("state", "while=battery", "action=record state began", "undo=record state undone")
		owner = l.enableFor("user")
		owner.rule("own", "on=lid.close lid.open", queued, action)
		owner.logIn(1)
		busyRules = append(busyRules, "own")
	}
	ofBusyRules := func(steps ...string) (records []string) {
		for _, rule := range busyRules {
			for _, step := range steps {
				records = append(records, rule+" "+step)
			}
		}
		return records
	}
	l.restart()
	client := l.connect()

	l.t.Log("actions run, wait and are delayed, and a state is active")
	l.cycleLid(client)
	l.takeRecords(ofBusyRules("began lid.close")...)
	if hasStates {
		l.pull(unplug)
		l.takeRecords("state began")
		owner.waitForStatus("1 waiting")
	}
	l.pull(pressSleep)
	l.waitForBacklog(2, 3)

	l.t.Log("the upgrade starts none of them, and ends none")
	l.run("dpkg --install " + ourPackage)
	l.checkRunningVersion(ourPackage)
	if hasStates {
		owner.waitForStatus("version " + l.versionOf(ourPackage))
	}
	l.waitForBacklog(2, 3)
	l.takeRecords()

	l.t.Log("each runs once")
	open()
	l.takeRecords(append(ofBusyRules("ended lid.close", "began lid.open", "ended lid.open"), "delayed")...)
	if hasStates {
		l.pull(plugIn)
		l.takeRecords("state undone")
	}
	l.waitForBacklog(0, 0)
	if failed := l.status().Counters.ActionsFailed; failed > 0 {
		l.t.Errorf("%d actions failed", failed)
	}

	l.t.Log("another restart repeats nothing, and the first client is still served")
	l.restart()
	l.pressPower()
	client.readUntil("^button/power")
	l.waitForBacklog(0, 0)
	l.takeRecords("last")
}

// waitForBacklog waits until so many of the system daemon's actions run, and so many wait or are delayed.
func (l *laptop) waitForBacklog(running, waiting int) {
	l.t.Helper()
	if !eventually(func() bool { s := l.status(); return s.Running == running && s.Waiting == waiting }) {
		l.t.Fatalf("want %d actions to run and %d to wait, but the status is:\n%s", running, waiting, l.run("acpictl status"))
	}
}

// checkUpgradeReports installs a package over itself, with good rules, then with one that the first release ran,
// then with another folder of rules in the file of options.
func (l *laptop) checkUpgradeReports(install, options string) {
	l.t.Helper()
	upgrade := func(want ...string) string {
		l.t.Helper()
		output := l.run(install + " 2>&1")
		for _, text := range want {
			if !strings.Contains(output, text) {
				l.t.Errorf("the upgrade does not say %q:\n%s", text, output)
			}
		}
		return output
	}
	const changelog = "/usr/share/doc/acpid-ng/CHANGELOG.md"
	l.rule("good", "on=lid.close", "action=record good")
	l.run("systemctl stop acpid.service")
	if output := upgrade("1 rule checked, no problems"); strings.Contains(output, changelog) {
		l.t.Errorf("with good rules, the upgrade says:\n%s", output)
	}
	l.checkOutput("systemctl is-active acpid.service", "inactive")

	l.rule("refused", "on=ac.offline", "device=ACAD", "action=record refused")
	l.restart()
	// rpm and pacman succeed even if a script fails, and only say so.
	if output := upgrade(rulesDir+"/refused:2: error", "fix:", changelog); strings.Contains(output, "failed") {
		l.t.Errorf("the upgrade says:\n%s", output)
	}
	l.run("grep --quiet device=ACAD " + rulesDir + "/refused && grep --quiet device=ACAD " + changelog)
	l.inject("lid.close")
	l.waitForRecords("good")

	l.write(options, `OPTIONS="--confdir /srv"`)
	upgrade("0 rules checked, no problems")
}

func TestPackageDebUpgradeChecksTheRules(t *testing.T) {
	setUp(t).checkUpgradeReports("dpkg --install "+ourPackage, optionsFile)
}

func TestPackageRPMUpgradeChecksTheRules(t *testing.T) {
	l := setUpForeign(t, "rpm --erase")
	l.run(rpmInstall + "acpid-ng.rpm")
	l.checkUpgradeReports(rpmInstall+"acpid-ng.rpm --replacepkgs", "/etc/sysconfig/acpid")
}

func TestPackageArchUpgradeChecksTheRules(t *testing.T) {
	l := setUpForeign(t, "pacman --remove --noconfirm")
	l.run(pacmanInstall + "acpid-ng.pkg.tar.zst")
	l.checkUpgradeReports(pacmanInstall+"acpid-ng.pkg.tar.zst", optionsFile)
}
