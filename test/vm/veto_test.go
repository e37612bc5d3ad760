//go:build laptop

package vm

import "testing"

// harmlessSleep returns a function that starts a unit which, like a sleep, comes after sleep.target. It only records "slept".
func (l *laptop) harmlessSleep() (start func()) {
	l.t.Helper()
	l.runAtEnd("systemctl daemon-reload")
	l.write("/run/systemd/system/harmless-sleep.service", "[Unit]", "DefaultDependencies=no", "Requires=sleep.target", "After=sleep.target",
		"[Service]", "Type=oneshot", "ExecStart=/usr/local/bin/record slept")
	l.write("/run/systemd/system/acpid-sleep-request.service.d/path.conf", "[Service]", "Environment=PATH=/nowhere")
	l.run("systemctl daemon-reload")
	return func() { l.run("systemctl start --no-block --job-mode=replace-irreversibly harmless-sleep.service") }
}

func (l *laptop) waitForSleepsEnd() {
	l.t.Helper()
	l.waitForOutput("systemctl list-jobs --no-legend | grep -c sleep", "0")
	l.waitForOutput("systemctl is-active sleep.target", "inactive")
}

func TestAVetoOutlastsARestartAndNeedsNoOtherProgram(t *testing.T) {
	l := setUp(t)
	sleep := l.harmlessSleep()
	for _, c := range []struct {
		end     func()
		verdict string
		want    []string
	}{
		{func() {}, "false", nil},
		{l.restart, "false", nil},
		{l.crash, "false", nil},
		{l.restart, "true", []string{"slept"}},
	} {
		wait, open := l.waitPoint("veto")
		l.rule("a", "on=sleep.request", "action=record a")
		l.rule("b", "on=sleep.request", "action=record b; "+wait+"; "+c.verdict)
		l.restart()
		sleep()
		l.takeRecords("a", "b")
		c.end()
		open()
		l.waitForSleepsEnd()
		l.takeRecords(c.want...)
	}
	l.checkOutput("systemctl list-units --failed --plain --no-legend 'acpid*'", "")
}

func TestASleepWaitsForADaemonThatRestartsButNotForOneThatIsStopped(t *testing.T) {
	l := setUp(t)
	sleep := l.harmlessSleep()
	wait, open := l.waitPoint("start")
	l.rule("veto", "on=sleep.request", "action=record asked; false")
	l.restart()
	l.write("/run/systemd/system/acpid.service.d/slow.conf", "[Service]", "ExecStartPre=/bin/sh -c '"+wait+"'")
	l.run("systemctl daemon-reload; systemctl restart --no-block acpid.service")
	l.waitForOutput("systemctl is-active acpid.service", "activating")
	sleep()
	l.waitForJournal("-u acpid-sleep-request", "Waiting for the daemon")
	open()
	l.waitForSleepsEnd()
	l.takeRecords("asked")

	l.run("systemctl stop acpid.service")
	l.markJournal()
	sleep()
	l.takeRecords("slept")
	l.waitForJournal("-u acpid-sleep-request", "no rule could be asked")
	l.checkOutput(journalCommand+" -u acpid-sleep-request --grep Waiting", "")
}

func TestAVetoOfARealSleepOutlastsARestart(t *testing.T) {
	l := setUp(t)
	wait, open := l.waitPoint("veto")
	l.rule("request", "on=sleep.request", "action=record asked; "+wait+"; false")
	l.rule("after", "on=sleep.resume sleep.cancel", "action=record $ACPID_EVENT")
	l.restart()
	l.checkStaysAwake(func() {
		l.run("systemctl suspend")
		l.waitForRecords("asked")
		l.restart()
		open()
	}, "exit status 1")
	l.waitForRecords("asked", "sleep.cancel")
}

func TestASleepGoesAheadIfItsRequestHangs(t *testing.T) {
	l := setUp(t)
	sleep := l.harmlessSleep()
	wait, _ := l.waitPoint("never")
	l.rule("veto", "on=sleep.request", "action=record asked; "+wait)
	l.restart()
	sleep()
	l.takeRecords("asked")
	l.run("systemctl kill --signal=STOP acpid-sleep-request.service")
	l.takeRecords("slept")
	l.waitForSleepsEnd()
	l.checkOutput("systemctl list-units --failed --plain --no-legend 'acpid*'", "")
}

// This runs the unit alone, which systemd 252 can do too.
func TestTheSoftRebootUnitStopsActionsAndClearsTheFolder(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.rule("slow", "on=lid.close", "timeout=1h", "action=record began; sleep 7777")
	l.restart()
	l.feed(lidCloseLine)
	l.waitForRecords("began")
	l.waitForOutput("systemctl is-active acpid-ac.target", "active")
	l.run("systemctl stop acpid.socket acpid.service; systemctl start acpid-soft-reboot.service")
	l.checkOutput("systemctl list-units --plain --no-legend 'acpid-action-*' 'acpid-*.target'", "")
	l.checkOutput("find /run -maxdepth 1 -name acpid-ng", "")
}
