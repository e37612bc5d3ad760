//go:build laptop

package vm

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/report"
)

// tour works all the hardware, and returns the lines that a listener printed. It calls
// whileUnplugged before it plugs in again, which done at once would count as a bounce.
func (l *laptop) tour(listener *stream, whileUnplugged func()) (lines []string) {
	l.t.Helper()
	step := func(cause func(), last string) {
		cause()
		lines = append(lines, listener.readUntil(last)...)
	}
	pull := func(v lever) func() { return func() { l.pull(v) } }
	// The kernel handles the adapter's and the battery's notices side by side, so either line may come first.
	changePower := func(v lever) {
		step(pull(v), "^(ac_adapter|battery)")
		step(func() {}, "^(ac_adapter|battery)")
		slices.Sort(lines[len(lines)-2:])
	}
	step(l.pressPower, "^button/power LNXPWRBN")
	step(pull(pressSleep), "^button/sleep PNP")
	step(pull(closeLid), "LID close")
	step(pull(openLid), "LID open")
	changePower(unplug)
	whileUnplugged()
	step(pull(drainBattery), "^battery")
	changePower(plugIn)
	step(pull(heatUp), "^thermal_zone")
	step(func() {
		l.monitor("device_add usb-kbd,id=k")
		l.waitFor("the daemon to open the new keyboard", func() bool {
			_, err := l.try(`node=$(grep -A5 'QEMU USB Keyboard' /proc/bus/input/devices | grep -o 'event[0-9]*')
				readlink /proc/$(pidof acpid)/fd/* | grep -x /dev/input/$node`)
			return err == nil
		})
		l.monitor("sendkey a")
		l.monitor("sendkey up")
		l.monitor("sendkey audiomute")
	}, "^button/mute")
	l.monitor("device_del k")
	l.waitForOutput("grep -c 'QEMU USB Keyboard' /proc/bus/input/devices", "0")
	// The firmware counts presses from boot.
	count := regexp.MustCompile(`^(button/\w+ \w+:00 \w+) \w+$`)
	for i := range lines {
		lines[i] = count.ReplaceAllString(lines[i], "$1 COUNT")
	}
	return lines
}

func (l *laptop) debianListener() *stream {
	l.t.Helper()
	listener := l.background("exec " + debianRoot + "/usr/bin/acpi_listen")
	l.waitForOutput("ss --no-header --unix --processes src /run/acpid.socket | grep -c acpid.,pid", "1")
	return listener
}

func TestAllHardwareReachesRulesBusAndSocket(t *testing.T) {
	l := setUp(t)
	l.run("systemd-run --collect --unit=acpid-debian " + debianRoot + "/usr/sbin/acpid -f -s /run/acpid.socket")
	l.waitForOutput("ss --no-header --unix --listening --processes src /run/acpid.socket | grep -c acpid.,pid", "1")
	want := l.tour(l.debianListener(), func() {})
	l.run("systemctl stop acpid-debian")

	rules := map[string]string{
		"power": "button/power.*", "sleep": "button/sleep", "lid": "button/lid LID close", "mains": "ac_adapter.*0$",
		"battery": "^battery", "thermal": "thermal_zone", "mute": "button/mute",
	}
	for name, pattern := range rules {
		l.rule(name, "event="+pattern, `action=echo "$ACPID_RULE in $(basename $(cat /proc/self/cgroup))"`)
	}
	l.run("systemctl enable --now acpid")
	l.checkOutput("systemctl is-active acpid.service acpid.socket", "active\nactive")
	// The bus lets only root be a monitor, which busctl insists on. dbus-monitor falls back on subscribing.
	monitor := l.background(asUser("exec dbus-monitor --system interface=org.acpid.Events1"))
	monitor.readUntil("NameAcquired")
	got := l.tour(l.debianListener(), func() { l.waitForProperty("OnAC", "b false") })
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("Debian's acpi_listen saw other lines than from Debian's acpid (-acpid +ours):\n%s", diff)
	}

	for name := range rules {
		l.waitForJournal("-t acpid-action", name+" in acpid-action-"+name+"-")
	}
	output := l.journal("-t acpid-action")
	for _, name := range []string{"power", "sleep"} {
		if runs := len(slices.DeleteFunc(slices.Clone(output), func(line string) bool { return !strings.HasPrefix(line, name) })); runs != 1 {
			t.Errorf("one press ran the %s rule %d times", name, runs)
		}
	}
	signals := strings.Join(monitor.readUntil("key.mute"), "\n")
	for _, name := range []string{"button.power", "button.sleep", "lid.close", "lid.open", "ac.offline", "thermal.change"} {
		if got := strings.Count(signals, `"`+name+`"`); got != 1 {
			t.Errorf("the user saw %d signals for %s, want 1:\n%s", got, name, signals)
		}
	}
}

func TestConnectingStartsAStoppedDaemon(t *testing.T) {
	l := setUp(t)
	l.run("systemctl start acpid.socket")
	l.checkOutput("systemctl is-active acpid.service", "inactive")
	client := l.connect()
	l.waitForOutput("systemctl is-active acpid.service", "active")
	l.pull(closeLid)
	client.readUntil("^button/lid LID close$")

	l.run("systemctl stop acpid.service")
	l.checkOutput(asUser("busctl get-property org.acpid.Events1 /org/acpid/Events1 org.acpid.Events1 LidClosed"), "b true")
}

func TestActionsRunAsUnderAcpid(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	wait, open := l.waitPoint("child")
	l.rule("dollars", "event=^dollars", `action=X=1; record "${X}$X" $(umask) $(pwd) $PATH 100%% $(test $$ -gt 1 && echo pid)`)
	l.rule("child", "event=^child", "action=("+wait+"; record outlived) &")
	l.rule("fails", "event=^fails", "action=echo oops >&2; exit 3")
	l.rule("hostile", "event=^hostile", `action=printf '<%%s>' %e "%e" '%e' >/run/arguments; record done`)
	l.restart()

	l.feed("dollars")
	first := "11 0077 / /usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin 100% pid"
	l.waitForRecords(first)

	l.feed("child")
	l.waitForOutcome("child", report.Succeeded)
	l.waitForNoActionUnits()
	open()
	l.waitForRecords(first, "outlived")

	l.feed("fails")
	l.waitForJournal("ACPID_RULE=fails ACPID_EVENT=acpi.other ACPID_EXIT_STATUS=3", "duration_usec")
	l.waitForJournal("-t acpid-action", "oops")
	l.waitForNoActionUnits()
	l.checkOutput("systemctl is-system-running", "running")

	const line = "hostile $(reboot) `x` * \xff\\n\uffff\x01 %n"
	l.feed(line)
	l.waitForRecord("done")
	l.checkOutput("cat /run/arguments", "<"+strings.ReplaceAll(line, " ", "><")+"><"+line+"><"+line+">")
}

func TestReloadReturnsWhenDoneAndKeepsGoodRules(t *testing.T) {
	l := setUp(t)
	l.useFIFO("--bus=none -l /var/log/acpid")
	l.rule("one", "event=^go", "action=record one; echo to-the-log")
	l.restart()
	l.rule("one", "event=(", "action=record broken")
	l.rule("two", "event=^go", "action=record two")
	l.run("systemctl reload acpid")
	l.feed("go")
	l.waitForRecords("one", "two")
	l.checkOutput("grep -c -e '^to-the-log' -e 'events/one:1: error' /var/log/acpid", "2")
	if status := l.property("acpid", "StatusText"); !strings.HasPrefix(status, "2 rules, 2 problems") {
		t.Errorf("the status is %q", status)
	}
}

func TestADeafDaemonSaysSo(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("systemctl daemon-reload")
	l.write("/run/systemd/system/acpid.service.d/deaf.conf", "[Service]", "PrivateNetwork=yes", "InaccessiblePaths=/dev/input")
	l.run("systemctl daemon-reload")
	l.restart()
	l.waitForJournal("-u acpid -p err", "NO EVENT SOURCE")
	if status := l.property("acpid", "StatusText"); !strings.HasPrefix(status, "NO EVENT SOURCE") {
		t.Errorf("the status is %q", status)
	}
}

func TestOnlyRootChangesThings(t *testing.T) {
	l := setUp(t)
	l.rule("power", "on=button.power", "action=record secret $ACPID_INJECTED")
	l.restart()
	for _, command := range []string{"inject button.power", "reload", "send set/idle"} {
		if _, err := l.try(asUser("acpictl " + command)); err == nil || !strings.Contains(err.Error(), "root") {
			t.Errorf("%s by a user: %v", command, err)
		}
	}
	l.run("acpictl inject button.power")
	l.waitForRecords("secret 1")
	if seen := l.run(asUser("acpictl status; acpictl rules; acpictl history")); strings.Contains(seen, "secret") || !strings.Contains(seen, "injected") {
		t.Errorf("a user sees:\n%s", seen)
	}
}

func TestActionsWorkInEarlyBootAndDuringShutdown(t *testing.T) {
	l := setUp(t)
	const unit = "/etc/systemd/system/press.service"
	if !rebooted() {
		l.rule("sleep", "on=button.sleep", "action=record $(systemctl is-system-running)")
		l.rule("boot", "on=ac.*", "initial=yes", "action=record found $ACPID_EVENT")
		press := "/bin/sh -c 'n=$$(wc -l <" + recordFile + "); cat " + pressSleep.path() + "; until test $$(wc -l <" + recordFile + ") -gt $$n; do sleep 0.2; done'"
		l.write(unit, "[Unit]", "DefaultDependencies=no", "After=acpid.service systemd-udev-settle.service", "Wants=systemd-udev-settle.service",
			"Before=sysinit.target shutdown.target", "Conflicts=shutdown.target",
			"[Service]", "Type=oneshot", "RemainAfterExit=yes", "TimeoutSec=60", "ExecStart="+press, "ExecStop="+press, "[Install]", "WantedBy=sysinit.target")
		l.run("touch /run/acpid-ng/boot; systemctl enable acpid press.service")
		l.restart()
		l.waitForNoActionUnits()
		l.run("systemctl start press.service")
		l.resetRecorder()
		l.reboot()
	}
	l.runAtEnd("systemctl disable --now press.service; rm " + unit)
	l.waitForRecords("stopping", "initializing", "found ac.online")
	l.waitForProperty("OnAC", "b true")
	l.checkOutput("systemctl is-active acpid-ac.target acpid-battery.target", "active\ninactive")
}
