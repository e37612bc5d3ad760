//go:build laptop

package vm

import (
	"strings"
	"testing"
)

const (
	installOurs   = "dpkg --install " + ourPackage
	installDebian = "dpkg --install " + debianPackage
	removeOurs    = "dpkg --remove acpid-ng"
	purgeOurs     = "dpkg --purge acpid-ng"
	removeDebian  = "dpkg --remove acpid"
	purgeDebian   = "dpkg --purge acpid"

	disableOurs   = "systemctl disable --now acpid.service acpid.socket"
	disableDebian = "systemctl disable --now acpid.path acpid.socket acpid.service"
	// maskAsOldAcpid does what the removal of acpid did up to Debian 11.
	maskAsOldAcpid = "DPKG_MAINTSCRIPT_PACKAGE=acpid deb-systemd-helper mask acpid.path acpid.socket acpid.service"

	presetFile     = "/run/systemd/system-preset/00-acpid.preset"
	userPresetFile = "/run/systemd/user-preset/00-acpid.preset"
	listUnitTraces = "find /etc/systemd /var/lib/systemd -name '*acpid*'"

	// What serviceState prints.
	enabledAndActive    = "enabled\nactive"
	enabledAndInactive  = "enabled\ninactive"
	disabledAndInactive = "disabled\ninactive"
	maskedAndInactive   = "masked\ninactive"
)

// setUpBare returns a laptop that has never had either package, and leaves it so.
func setUpBare(t *testing.T) *laptop {
	t.Helper()
	const wipe = "dpkg --purge acpid-ng acpid; " + listUnitTraces + " -delete; systemctl daemon-reload"
	l := attach(t)
	l.reset()
	l.run(wipe)
	l.runAtEnd(wipe)
	return l
}

// runEach runs commands in turn. As none can read an answer, a question from dpkg fails the test.
func (l *laptop) runEach(commands ...string) {
	l.t.Helper()
	for _, command := range commands {
		l.run(command)
	}
}

// brokenPackage returns our package with a file that makes dpkg give up after the preinst. The commands
// change its control files.
func (l *laptop) brokenPackage(commands ...string) string {
	l.t.Helper()
	folder := l.t.TempDir()
	l.run("cd " + folder + "; dpkg-deb --raw-extract " + ourPackage + ` tree; touch tree/usr/bin/env
		(cd tree/DEBIAN; ` + strings.Join(commands, "; ") + `)
		dpkg-deb -Znone --build tree broken.deb`)
	return folder + "/broken.deb"
}

func (l *laptop) failToInstall(deb string) {
	l.t.Helper()
	_, err := l.try("dpkg --install " + deb)
	if err == nil || !strings.Contains(err.Error(), "trying to overwrite '/usr/bin/env'") {
		l.t.Fatalf("the broken package gave: %v", err)
	}
}

func TestPackageDebKeepsTheOwnersChoice(t *testing.T) {
	const (
		mask           = "systemctl mask --now acpid.service"
		presetToOff    = "mkdir -p /run/systemd/system-preset; echo 'disable acpid.*' >" + presetFile
		withoutInit    = "unshare --mount sh -c 'mount -t tmpfs none /run && " + installOurs + "'"
		switchAndPurge = "apt-get --yes --purge install " + ourPackage
	)
	for name, c := range map[string]struct {
		steps []string
		want  string
	}{
		"new":                               {[]string{installOurs}, enabledAndActive},
		"new with a preset":                 {[]string{presetToOff, installOurs, installOurs}, disabledAndInactive},
		"new with no systemd":               {[]string{withoutInit}, enabledAndInactive},
		"enabled against a preset":          {[]string{presetToOff, installOurs, "systemctl enable acpid", removeOurs, installOurs}, enabledAndActive},
		"disabled":                          {[]string{installOurs, disableOurs, installOurs, removeOurs, installOurs}, disabledAndInactive},
		"disabled and purged":               {[]string{installOurs, disableOurs, purgeOurs, installOurs}, enabledAndActive},
		"masked":                            {[]string{installOurs, mask, installOurs, removeOurs, installOurs}, maskedAndInactive},
		"masked for a while":                {[]string{installOurs, mask, removeOurs, installOurs, "systemctl unmask acpid"}, enabledAndInactive},
		"acpid purged later":                {[]string{installDebian, installOurs, installOurs, purgeDebian, installOurs}, enabledAndActive},
		"acpid purged at once":              {[]string{installDebian, switchAndPurge}, enabledAndActive},
		"acpid purged in between":           {[]string{installDebian, installOurs, removeOurs, purgeDebian, installOurs}, enabledAndActive},
		"acpid left its masks":              {[]string{installDebian, removeDebian, maskAsOldAcpid, installOurs}, enabledAndActive},
		"acpid against a preset":            {[]string{installDebian, presetToOff, installOurs}, enabledAndActive},
		"acpid disabled":                    {[]string{installDebian, disableDebian, installOurs, purgeDebian, installOurs}, disabledAndInactive},
		"acpid disabled and purged at once": {[]string{installDebian, disableDebian, switchAndPurge}, disabledAndInactive},
		"acpid masked":                      {[]string{installDebian, mask, installOurs}, maskedAndInactive},
		"acpid masked for a while":          {[]string{installDebian, mask, installOurs, "systemctl unmask acpid"}, enabledAndInactive},
		"acpid's path masked":               {[]string{installDebian, "systemctl mask acpid.path", installOurs}, disabledAndInactive},
		"disabled after the switch":         {[]string{installDebian, installOurs, disableOurs, installOurs, removeOurs, installOurs}, disabledAndInactive},
		"there, back and there":             {[]string{installDebian, installOurs, removeOurs, installDebian, installOurs}, enabledAndActive},
	} {
		t.Run(name, func(t *testing.T) {
			l := setUpBare(t)
			l.runAtEnd("rm -f " + presetFile)
			l.runEach(c.steps...)
			l.checkOutput(serviceState, c.want)
			l.checkOutput("dpkg-divert --list '*acpid*'; dpkg --audit", "")
			if c.want == enabledAndActive {
				l.checkOutput("systemctl is-enabled acpid.socket; find /etc/systemd -name '*acpid*' -xtype l", "enabled")
				l.checkBusStartsDaemon()
			}
		})
	}
}

func TestPackageDebHandsTheChoiceBack(t *testing.T) {
	for want, command := range map[string]string{"enabled": "true", "disabled": disableOurs} {
		t.Run(want, func(t *testing.T) {
			l := setUpBare(t)
			l.runEach(installDebian, installOurs, command, removeOurs, installDebian, purgeOurs)
			l.checkOutput("systemctl is-enabled acpid.path acpid.socket", want+"\n"+want)
			l.run(purgeDebian)
			l.checkOutput(listUnitTraces, "")
		})
	}
}

func TestPackageDebPurgeLeavesOnlyTheOwnersMask(t *testing.T) {
	l := setUpBare(t)
	l.runEach(installOurs, "systemctl --global enable acpid", "systemctl mask acpid.socket", purgeOurs)
	l.checkOutput(listUnitTraces+"; pgrep --exact acpid", "/etc/systemd/system/acpid.socket")
}

func TestPackageDebPresetsTheUserUnit(t *testing.T) {
	const state = "systemctl --global is-enabled acpid.service"
	l := setUpBare(t)
	l.run(installOurs)
	l.checkOutput(state, "disabled")

	l.write(userPresetFile, "enable acpid.service")
	l.runEach(purgeOurs, installOurs)
	l.checkOutput(state, "enabled")

	l.runEach("systemctl --global disable acpid.service", installOurs, removeOurs, installOurs)
	l.checkOutput(state, "disabled")
}

func TestPackageDebObeysPolicyRcD(t *testing.T) {
	l := setUpBare(t)
	l.write("/usr/sbin/policy-rc.d", "#!/bin/sh", "exit 101")
	l.runEach("chmod +x /usr/sbin/policy-rc.d", installOurs)
	l.checkOutput(serviceState, enabledAndInactive)

	l.runAtEnd("systemctl stop acpid.service acpid.socket")
	l.restart()
	owner := l.enableFor("user")
	l.startUserManager()
	l.waitForOutput(owner.command("systemctl --user is-active acpid"), "active")
	before := l.run("pgrep --exact acpid")
	l.runEach(installOurs, removeOurs)
	l.checkOutput("pgrep --exact acpid", before)
}

func TestPackageDebStaysInDpkgRoot(t *testing.T) {
	l := setUpBare(t)
	l.run(installOurs)
	const ownState = listUnitTraces + "; pgrep --exact acpid; stat --format=%z " + optionsFile + "; dpkg-divert --list"
	before := l.run(ownState)

	root := t.TempDir()
	dpkg := "dpkg --root=" + root + " --force-script-chrootless --force-depends "
	l.run("cd " + root + `; mkdir -p var/lib/dpkg usr/lib etc/default; ln -s usr/lib lib
		install -D /usr/bin/systemctl usr/bin/systemctl; echo OPTIONS=--serial >etc/default/acpid`)
	output := l.run(dpkg + "--install " + ourPackage + "; " + dpkg + "--install " + ourPackage)
	if strings.Contains(output, "checked") {
		t.Errorf("the install checked this machine's rules:\n%s", output)
	}
	l.checkOutput("systemctl --root="+root+" is-enabled acpid.service acpid.socket", "enabled\nenabled")
	l.checkOutput("cat "+root+optionsFile+"*", "OPTIONS=--serial")

	l.run(dpkg + "--purge acpid-ng")
	l.checkOutput("find "+root+" -name '*acpid*'", "")
	l.checkOutput(ownState, before)
}

func TestPackageDebUnwindsAFailure(t *testing.T) {
	l := setUpBare(t)
	broken := l.brokenPackage()

	t.Log("a switch fails")
	l.runEach(installDebian, editOptions)
	options := l.run(showOptions)
	l.failToInstall(broken)
	l.checkOutput(showOptions+"; dpkg-divert --list '*acpid*'", options)
	l.checkOutput("systemctl is-enabled acpid.path acpid.socket", "enabled\nenabled")

	t.Log("an upgrade fails")
	l.run(installOurs)
	pid := l.property("acpid.service", "MainPID")
	l.failToInstall(broken)
	l.checkOutput("pgrep --exact acpid", pid)

	t.Log("a package that would replace ours fails")
	l.failToInstall(l.brokenPackage("rm pre* post*", `sed -i 's/^Package: .*/Package: successor/; /^Provides/d; s/: acpid$/: acpid-ng/' control`))
	l.run(purgeDebian)
	l.checkOutput(serviceState, enabledAndActive)
	l.checkOutput(showOptions, options)
}

// The releases enabled the units with systemctl, and diverted the options.
func TestUpgradeFromEachReleaseKeepsTheOwnersChoices(t *testing.T) {
	forEachRelease(t, func(t *testing.T, deb, _ string) {
		release := "dpkg --install " + deb
		for name, c := range map[string]struct {
			steps []string
			want  string
		}{
			"enabled":    {[]string{release}, enabledAndActive},
			"disabled":   {[]string{release, disableOurs}, disabledAndInactive},
			"removed":    {[]string{release, removeOurs}, enabledAndActive},
			"left masks": {[]string{removeDebian, maskAsOldAcpid, release}, enabledAndActive},
		} {
			t.Run(name, func(t *testing.T) {
				l := setUpBare(t)
				l.runEach(installDebian, editOptions)
				options := l.run(showOptions)
				l.runEach(c.steps...)
				l.runEach(installOurs, purgeDebian)
				l.checkOutput(serviceState, c.want)
				l.checkOutput(showOptions+"; dpkg-divert --list '*acpid*'", options)
				if c.want == enabledAndActive {
					l.checkBusStartsDaemon()
				}
				l.run(purgeOurs)
				l.checkOutput(listUnitTraces, "")
			})
		}
		t.Run("failed", func(t *testing.T) {
			l := setUpBare(t)
			l.runEach(installDebian, editOptions, release)
			options := l.run(showOptions)
			l.failToInstall(l.brokenPackage())
			l.run(purgeDebian)
			l.checkOutput(serviceState, enabledAndActive)
			l.checkOutput(showOptions, options)
		})
	})
}

func TestPackageRPMKeepsTheOwnersChoice(t *testing.T) {
	l := setUpForeign(t, "rpm --erase")
	l.write("/usr/lib/systemd/system/acpid.socket", "[Socket]", "ListenStream=/run/acpid.socket", "[Install]", "WantedBy=sockets.target")
	l.write(userPresetFile, "enable acpid.service")
	l.runEach(rpmInstall+"acpid.rpm", "systemctl enable acpid.socket", rpmInstall+"acpid-ng.rpm")
	l.checkOutput("systemctl is-enabled acpid.service acpid.socket", "disabled\nenabled")
	l.checkOutput("systemctl --global is-enabled acpid", "enabled")
	l.checkUpgradeEnablesNothing(rpmInstall + "acpid-ng.rpm --replacepkgs")
	l.run("rpm --erase acpid-ng")
	l.checkOutput(listUnitTraces, "")
}

func TestPackageArchKeepsTheOwnersChoice(t *testing.T) {
	l := setUpForeign(t, "pacman --remove --noconfirm")
	l.run(pacmanInstall + "acpid-ng.pkg.tar.zst")
	l.checkOutput(serviceState, disabledAndInactive)
	l.checkUpgradeEnablesNothing(pacmanInstall + "acpid-ng.pkg.tar.zst")
}

func (l *laptop) checkUpgradeEnablesNothing(upgrade string) {
	l.t.Helper()
	const state = "systemctl is-enabled acpid.service acpid.socket"
	l.runEach("systemctl enable acpid.service", "systemctl disable acpid.socket", upgrade)
	l.checkOutput(state, "enabled\ndisabled")
	l.runEach(disableOurs, upgrade)
	l.checkOutput(state, "disabled\ndisabled")
}
