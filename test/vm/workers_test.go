//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

const ownUnit = "$(grep -o 'acpid-action-[^/]*' /proc/self/cgroup | head -n 1)"

// outcomes waits until count actions of a rule are over, and returns them.
func (l *laptop) outcomes(rule string, count int) (found []report.Outcome) {
	l.t.Helper()
	l.waitFor("the actions of "+rule, func() bool {
		found = nil
		for _, record := range ask[[]report.Record](l, "history") {
			found = append(found, slices.DeleteFunc(record.Outcomes, func(o report.Outcome) bool { return o.Rule != rule || !o.Result.Final() })...)
		}
		return len(found) >= count
	})
	return found
}

func TestABurstSharesAUnitAndNothingElse(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.startUserManager()
	l.runAtEnd("pkill -f '^sleep 7777'")
	const action = `action=set -- %e; echo "said $2$LEFT"; /bin/echo child $2; export LEFT=over; sleep 7777 & logger -p debug -t quiet $2; exit $2`
	l.rule("root", "event=^root", "busy=queue", action)
	l.rule("user", "event=^user", "busy=queue", "user=user", action)
	l.restart()
	for _, rule := range []string{"root", "user"} {
		l.feed(rule+" 0", rule+" 1", rule+" 0", rule+" 2")
		var got []report.Outcome
		l.waitFor("each failure to have its own output", func() bool {
			got = l.outcomes(rule, 4)
			return strings.Join(slices.Concat(got[1].Output, got[3].Output), "|") == "said 1|child 1|said 2|child 2"
		})
		for i, status := range []int{0, 1, 0, 2} {
			if o := got[i]; o.Unit != got[0].Unit || o.ExitStatus == nil || *o.ExitStatus != status {
				t.Errorf("action %d of %s: %+v, after %s", i, rule, o, got[0].Unit)
			}
		}
	}
	l.waitForNoActionUnits()
	l.waitForOutput("pgrep -c -f '^(/bin/sh -s|/usr/libexec/acpid-ng/action-worker)'", "0")
	l.waitForOutput("pgrep -c -f '^sleep 7777'", "8")
	l.waitForOutput(journalCommand+" -o cat -t quiet | xargs", "0 1 0 2 0 1 0 2")
	l.checkOutput(journalCommand+" -o cat -t systemd | grep -c '^Starting .*acpid rule root'", "1")
	l.run("pkill -f '^sleep 7777'")
	l.waitForOutput("pgrep -c -f '^action-worker'", "0")
}

func TestEndingAnActionSparesTheEarlierOnesChildren(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.runAtEnd("pkill -f '^sleep 777'")
	l.rule("replaced", "event=^replaced", "busy=replace", `action=set -- %e; case $2 in leave) sleep 7777 & ;; hang) record hangs; sleep 7778;; esac`)
	l.rule("stopped", "event=^stopped", `action=set -- %e; case $2 in leave) sleep 7777 & ;; hang) record `+ownUnit+`; sleep 7778;; esac`)
	l.restart()

	l.feed("replaced leave")
	l.outcomes("replaced", 1)
	l.feed("replaced hang")
	l.waitForRecords("hangs")
	l.feed("replaced last")
	if got := l.outcomes("replaced", 3); got[1].Result != report.Cancelled || got[2].Result != report.Succeeded {
		t.Errorf("got %+v", got)
	}

	l.feed("stopped leave", "stopped hang")
	l.waitForOutput("pgrep -c -f '^sleep 7778'; wc -l <"+recordFile, "1\n2")
	l.run("systemctl stop " + l.records()[1])
	if got := l.outcomes("stopped", 2)[1]; got.Reason != "exit status 143" {
		t.Errorf("got %+v", got)
	}
	l.waitForOutput("pgrep -a -f '^sleep 777' | cut -d ' ' -f 3 | xargs", "7777 7777")
}

func TestActionsRunWithoutTheirWorkerProgram(t *testing.T) {
	l := setUp(t)
	const program = "/usr/libexec/acpid-ng/action-worker"
	l.rule("lid", "on=lid.close", "action=record ran; exit 3")
	l.rule("sandboxed", "on=lid.close", "property=PrivateNetwork=yes", "action=record too; exit 4")
	l.restart()
	l.runAtEnd("chmod +x " + program)
	l.run("chmod -x " + program)
	l.inject("lid.close")
	for rule, want := range map[string]string{"lid": "exit status 3", "sandboxed": "exit status 4"} {
		if got := l.waitForOutcome(rule, report.Failed); got.Reason != want {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
	l.waitForRecords("ran", "too")
}

func TestAUsersActionReportsItsEndAfterACrash(t *testing.T) {
	l := setUp(t)
	l.startUserManager()
	wait, open := l.waitPoint("crash")
	l.rule("shared", "on=lid.close", "user=user", "action=record shared; "+wait+"; exit 3")
	l.rule("own", "on=ac.offline", "user=user", "property=Nice=1", "action=record own; "+wait+"; exit 4")
	l.restart()
	l.inject("lid.close")
	l.waitForRecords("shared")
	l.inject("ac.offline")
	l.waitForRecords("shared", "own")
	pid := l.property("acpid", "MainPID")
	l.signalDaemon("KILL")
	l.waitForNewDaemon(pid)
	open()
	for rule, want := range map[string]string{"shared": "exit status 3", "own": "exit status 4"} {
		if got := l.waitForOutcome(rule, report.Failed); got.Reason != want {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
	l.waitForRecords("shared", "own")
	l.waitForOutput("ls /run/user/1000/systemd/transient | grep acpid-action", "")
}
