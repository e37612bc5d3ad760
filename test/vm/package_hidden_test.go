//go:build laptop

package vm

import (
	"regexp"
	"strings"
	"testing"
)

const (
	packagedUnit = "/usr/lib/systemd/system/acpid.service"
	statusOutput = "acpictl status 2>&1 || true"
)

var unitWarning = regexp.MustCompile(`(\S+ (?:hides|masks)) .* run '(.*)'`)

// checkUnitWarning checks that an installation and the status give one warning alike, and returns its cure.
func (l *laptop) checkUnitWarning(install, want string) (cure string) {
	l.t.Helper()
	fromInstall := unitWarning.FindAllStringSubmatch(l.run(install+" 2>&1"), -1)
	fromStatus := unitWarning.FindAllStringSubmatch(l.run(statusOutput), -1)
	if len(fromInstall) != 1 || len(fromStatus) != 1 || fromInstall[0][1] != want || fromInstall[0][0] != fromStatus[0][0] {
		l.t.Fatalf("want %q once from each; the installation says %q, and the status %q", want, fromInstall, fromStatus)
	}
	return fromInstall[0][2]
}

func (l *laptop) checkNoUnitWarning(install string) {
	l.t.Helper()
	if warning := unitWarning.FindString(l.run(install + " 2>&1; " + statusOutput)); warning != "" {
		l.t.Errorf("a false warning: %s", warning)
	}
}

// checkLeftoverUnit leaves a copy of Debian's unit in a folder, and follows the advice about it.
func (l *laptop) checkLeftoverUnit(install, folder, unit string) {
	l.t.Helper()
	file := folder + "/systemd/system/" + unit
	text := l.run("cat $(find " + debianRoot + " -name " + unit + ")")
	l.write(file, strings.ReplaceAll(text, "ConditionVirtualization=!container", ""))
	cure := l.checkUnitWarning(install, file+" hides")
	l.runEach("rm "+file, cure)
	l.checkOutput("realpath "+l.property(unit, "FragmentPath"), "/usr/lib/systemd/system/"+unit)
	l.checkOutput(serviceState, enabledAndActive)
	l.checkBusStartsDaemon()
	l.checkNoUnitWarning("true")
}

func TestPackageDebNamesWhatHidesItsUnits(t *testing.T) {
	for folder, unit := range map[string]string{"/etc": "acpid.service", "/run": "acpid.socket", "/usr/local/lib": "acpid.service"} {
		t.Run(folder[1:4], func(t *testing.T) {
			setUpBare(t).checkLeftoverUnit(installOurs, folder, unit)
		})
	}
	for folder, mask := range map[string]string{"/etc": "mask", "/run": "mask --runtime"} {
		t.Run(mask, func(t *testing.T) {
			l := setUpBare(t)
			l.run("systemctl " + mask + " acpid.service")
			l.run(l.checkUnitWarning(installOurs, folder+"/systemd/system/acpid.service masks"))
			l.checkOutput(serviceState, enabledAndActive)
		})
	}
	t.Run("a link and a drop-in", func(t *testing.T) {
		l := setUpBare(t)
		l.write("/etc/systemd/system/acpid.service.d/mine.conf", "[Service]", "Nice=1")
		l.runEach(installOurs, "ln -s "+packagedUnit+" /etc/systemd/system/")
		l.checkNoUnitWarning(installOurs)
	})
}

func TestPackageRPMNamesWhatHidesItsUnits(t *testing.T) {
	setUpForeign(t, "rpm --erase").checkLeftoverUnit(rpmInstall+"acpid-ng.rpm", "/etc", "acpid.service")
}

func TestPackageArchNamesWhatHidesItsUnits(t *testing.T) {
	setUpForeign(t, "pacman --remove --noconfirm").checkLeftoverUnit(pacmanInstall+"acpid-ng.pkg.tar.zst", "/etc", "acpid.service")
}
