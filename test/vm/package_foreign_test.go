//go:build laptop

package vm

import (
	"slices"
	"testing"
)

// These tests install our RPM and Arch packages over the stand-ins in testdata/stand-in.

const (
	rpmInstall    = "rpm --upgrade --nodeps /root/work/"
	pacmanInstall = "pacman --upgrade --noconfirm --ask=4 --assume-installed systemd=252 /root/work/" // 4 accepts a replacement.

	listRuleFiles = "find /etc/acpi ! -type d -printf '%P %m\\n' | sort"
	serviceState  = "systemctl is-enabled acpid.service || true; systemctl is-active acpid.service"
	lidClosed     = " button/lid LID close"
)

// setUpForeign returns a laptop with no acpid at all. The command remove takes either package away again.
func setUpForeign(t *testing.T, remove string) *laptop {
	t.Helper()
	l := attach(t)
	l.reset()
	if l.installed("acpid-ng") || l.installed("acpid") {
		l.run("dpkg --purge acpid-ng acpid")
	}
	l.run("rm -rf /etc/acpi")
	l.runAtEnd(remove + " acpid-ng || " + remove + " acpid; rm -rf /etc/acpi /etc/sysconfig")
	return l
}

// checkSwitched checks that our daemon has taken an enabled one's place, and what closing the lid records.
func (l *laptop) checkSwitched(want ...string) {
	l.t.Helper()
	l.checkOutput(serviceState+"; readlink "+busAlias, "enabled\nactive\n/usr/lib/systemd/system/acpid.service")
	l.inject("lid.close")
	l.waitFor("the lid's actions to end", func() bool {
		status := l.status()
		return status.Counters.ActionsStarted > 0 && status.Running+status.Waiting == 0
	})
	got := l.records()
	if failed := l.status().Counters.ActionsFailed; !slices.Equal(got, want) || failed > 0 {
		l.t.Errorf("records are %q, want %q; %d actions failed", got, want, failed)
	}
}

func TestPackageRPMReplacesAcpid(t *testing.T) {
	for name, c := range map[string]struct{ edit, files, record, options string }{
		"stock": {"true", "actions/power.sh 755\nevents/powerconf 644", "stock", "--foreground"},
		"edited": {
			"sed -i s/stock/edited/ actions/power.sh; chmod 700 actions/power.sh; echo '# mine' >>events/powerconf; " +
				"chmod 600 events/powerconf; echo OPTIONS=--serial >/etc/sysconfig/acpid",
			"actions/power.sh 700\nevents/powerconf 600", "edited", "--foreground --serial",
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := setUpForeign(t, "rpm --erase")
			l.run(rpmInstall + "acpid.rpm; cd /etc/acpi; " + c.edit + "; systemctl enable --now acpid")
			l.run(rpmInstall + "acpid-ng.rpm")
			l.checkOutput("rpm --query --all --queryformat '%{NAME} '", "acpid-ng")
			l.checkOutput(listRuleFiles, c.files)
			l.checkOutput("ps -o args= -C acpid", "/usr/sbin/acpid "+c.options)
			l.checkSwitched(c.record + lidClosed)
		})
	}
}

func TestPackageRPMFollowsPresets(t *testing.T) {
	for preset, want := range map[string]string{"enable": "enabled\ninactive", "disable": "disabled\ninactive"} {
		t.Run(preset, func(t *testing.T) {
			l := setUpForeign(t, "rpm --erase")
			l.write("/run/systemd/system-preset/00-acpid.preset", preset+" acpid.*")
			l.run(rpmInstall + "acpid-ng.rpm")
			l.checkOutput(serviceState, want)
		})
	}
}

func TestPackageArchReplacesAcpid(t *testing.T) {
	const (
		editHandler = "sed -i s/stock/edited/ handler.sh; chmod 700 handler.sh; "
		ownRule     = "printf 'event=LID\\naction=record mine %%e\\n' >events/mine; "
	)
	for name, c := range map[string]struct {
		edit, files string
		records     []string
	}{
		"stock": {ownRule, "events/mine 644", []string{"mine" + lidClosed}},
		"handler edited": {
			editHandler + ownRule, "events/anything 644\nevents/mine 644\nhandler.sh 700",
			[]string{"edited" + lidClosed, "mine" + lidClosed},
		},
		"handler edited and rule renamed": {
			editHandler + "mv events/anything events/mine; ", "events/mine 644\nhandler.sh 700", []string{"edited" + lidClosed},
		},
		"rule edited": {
			"sed -i 's/%e$/%e \\&\\& record mine %e/' events/anything; chmod 600 events/anything; ",
			"events/anything 600\nhandler.sh 755", []string{"mine" + lidClosed},
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := setUpForeign(t, "pacman --remove --noconfirm")
			l.run(pacmanInstall + "acpid.pkg.tar.zst; cd /etc/acpi; " + c.edit + "systemctl enable --now acpid")
			l.run(pacmanInstall + "acpid-ng.pkg.tar.zst")
			l.checkOutput("pacman --query --quiet", "acpid-ng")
			l.checkOutput(listRuleFiles, c.files)
			l.checkSwitched(c.records...)
		})
	}
}
