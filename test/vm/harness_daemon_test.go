//go:build laptop

package vm

import (
	"encoding/json"
	"os"
	"slices"
	"strings"

	"acpid-ng/internal/report"
)

const eventFIFO = "/run/events.fifo"

// useFIFO makes the daemon read its events from what feed writes.
func (l *laptop) useFIFO(moreFlags string) {
	l.t.Helper()
	l.run("rm -f " + eventFIFO + "; mkfifo " + eventFIFO)
	l.options("-e " + eventFIFO + " " + moreFlags)
}

func (l *laptop) feed(lines ...string) {
	l.t.Helper()
	l.must(os.WriteFile(eventFIFO, []byte(strings.Join(lines, "\n")+"\n"), 0))
}

// inject causes an event without hardware, such as "lid.close". The daemon's state stays as it is.
func (l *laptop) inject(name string) {
	l.t.Helper()
	l.run("acpictl inject " + name)
}

// waitPoint returns a command that waits until open is called.
func (l *laptop) waitPoint(name string) (wait string, open func()) {
	l.t.Helper()
	path := "/run/wait-" + name
	l.run("rm -f " + path)
	open = func() { l.run("touch " + path) }
	l.t.Cleanup(open)
	return "until test -e " + path + "; do sleep 0.2; done", open
}

func ask[T any](l *laptop, command string) (answer T) {
	l.t.Helper()
	l.must(json.Unmarshal([]byte(l.run("acpictl "+command+" --json")), &answer))
	return answer
}

func (l *laptop) status() report.Status {
	l.t.Helper()
	return ask[report.Status](l, "status")
}

// waitForOutcome waits until the history shows a rule with a result, and returns the latest such.
func (l *laptop) waitForOutcome(rule string, result report.Result) (found report.Outcome) {
	l.t.Helper()
	l.waitFor("rule "+rule+" to have "+string(result), func() bool {
		for _, record := range ask[[]report.Record](l, "history -n 1000") {
			for _, outcome := range record.Outcomes {
				if outcome.Rule == rule && outcome.Result == result {
					found = outcome
				}
			}
		}
		return found.Rule != ""
	})
	return found
}

func (l *laptop) waitForRecord(line string) {
	l.t.Helper()
	l.waitFor("the record "+line, func() bool { return slices.Contains(l.records(), line) })
}

func (l *laptop) waitForProperty(name, want string) {
	l.t.Helper()
	l.waitForOutput("busctl get-property org.acpid.Events1 /org/acpid/Events1 org.acpid.Events1 "+name, want)
}

func (l *laptop) waitForNoActionUnits() {
	l.t.Helper()
	l.waitForOutput("systemctl list-units --plain --no-legend 'acpid-action-*'", "")
}

// checkStaysAwake calls cause, waits for the daemon to say why the machine stays awake, and for logind to be done.
func (l *laptop) checkStaysAwake(cause func(), reason string) {
	l.t.Helper()
	before := l.suspends()
	l.markJournal()
	cause()
	l.waitForJournal("-u acpid --grep 'stays awake' || true", reason)
	l.waitForOutput("busctl get-property org.freedesktop.login1 /org/freedesktop/login1 org.freedesktop.login1.Manager PreparingForSleep", "b false")
	if after := l.suspends(); after != before {
		l.t.Fatalf("the machine slept %d times", after-before)
	}
}
