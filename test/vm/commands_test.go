//go:build laptop

package vm

import (
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/report"
)

func TestOnlyRootsActionsGetTheDaemonsVariables(t *testing.T) {
	l := setUp(t)
	l.write(optionsFile, `SPOOL="a b"`, "LANG=POSIX", "LISTEN_PORT=9")
	l.write("/etc/own-variables", "SPOOL=file")
	const action = `action=record "$ACPID_RULE [$SPOOL] $NOTIFY_SOCKET$LISTEN_FDS$WATCHDOG_USEC$RUNTIME_DIRECTORY."`
	l.rule("a-root", "on=lid.close", action+"$LANG$LISTEN_PORT")
	l.rule("b-own", "on=lid.close", "property=Environment=SPOOL=own", action)
	l.rule("c-file", "on=lid.close", "property=EnvironmentFile=/etc/own-variables", action)
	l.rule("d-folder", "on=lid.close", "property=RuntimeDirectory=mine", action)
	l.rule("e-user", "on=lid.close", "user=user", action)
	l.restart()
	l.inject("lid.close")
	l.waitForRecords("a-root [a b] .POSIX9", "b-own [own] .", "c-file [file] .", "d-folder [a b] /run/mine.", "e-user [] .")
}

func TestWordsForDevStderrReachTheJournalAndHistory(t *testing.T) {
	l := setUp(t)
	l.startUserManager()
	wait, open := l.waitPoint("late")
	const action = "action=set -e; echo words >/dev/stderr; "
	l.rule("root", "on=lid.close", action+"su user -c 'echo more >/dev/stdout'; exit 3")
	l.rule("user", "on=lid.close", "user=user", action+"exit 3")
	l.rule("confined", "on=lid.close", "property=ProtectSystem=strict", "property=PrivateNetwork=yes", "property=PrivateUsers=yes", action+"exit 3")
	l.rule("late", "on=lid.close", "timeout=1min", action+"("+wait+"; echo late >/dev/stderr; record lives) & exit 3")
	l.restart()
	l.inject("lid.close")
	l.waitForPrinted("root", report.Failed, "words", "more")
	for _, rule := range []string{"user", "confined", "late"} {
		l.waitForPrinted(rule, report.Failed, "words")
	}

	l.waitForNoActionUnits()
	l.restart()
	open()
	l.waitForRecords("lives")
	l.waitForOutput(journalCommand+" -o cat -t acpid-action -u 'acpid-action-late-*'", "words\nlate")
	l.waitForOutput("pgrep -c -f '^action-worker'", "0")
}

func TestAnActionCannotEmptyTheLogFile(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("rm -f /var/log/actions")
	l.options("--logfile /var/log/actions")
	l.rule("lid", "on=lid.close", "action=echo one; echo two >/dev/stderr")
	l.restart()
	l.inject("lid.close")
	l.waitForOutput("grep -x -e one -e two /var/log/actions", "one\ntwo")
}

func TestEndingAnActionReachesWhatPAMHasMoved(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.runAtEnd("pkill -KILL -f '^sleep 777'; systemctl stop user@1000")
	// The last two ignore SIGTERM: one outside the unit, and one outside the process group.
	commands := []string{
		"su user -c 'sleep 7771'", "runuser -l user -c 'sleep 7772'",
		`su user --session-command "trap '' TERM; sleep 7773"`, `setsid sh -c "trap '' TERM; sleep 7774"`,
	}
	const counted = "trap 'record signalled' TERM; "
	l.rule("replaced", "event=^replaced", "busy=replace", "action=test %e = replaced-last || { "+counted+strings.Join(commands, " & ")+" & while :; do sleep 0.1; done; }")
	l.rule("timed", "event=^timed", "timeout=10s", "action="+commands[0])
	l.restart()

	l.feed("replaced")
	l.waitForOutput("pgrep -c -f '^sleep 777'", "4")
	l.checkOutput("grep -c session- /proc/$(pgrep -f '^sleep 7771')/cgroup >/dev/null && echo moved", "moved")
	l.feed("replaced-last")
	l.waitForOutcome("replaced", report.Succeeded)
	l.waitForOutput("pgrep -c -f '^sleep 777'", "0")
	l.waitForRecords("signalled")

	l.feed("timed")
	l.waitForOutput("pgrep -c -f '^sleep 777'", "1")
	l.waitForOutcome("timed", report.TimedOut)
	l.waitForOutput("pgrep -c -f '^sleep 777'", "0")
}

func TestAnActionDoesNotTakeATerminalThatItOpens(t *testing.T) {
	l := setUp(t)
	master, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	l.must(err)
	defer unix.Close(master)
	l.must(unix.IoctlSetPointerInt(master, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(master, unix.TIOCGPTN)
	l.must(err)
	action := "action=exec 3<>/dev/pts/" + strconv.Itoa(number) + "; echo hello >&3; record $(ps -o tty= -p $$)"
	l.rule("plain", "on=lid.close", action)
	l.rule("confined", "on=lid.close", "property=Nice=1", action)
	l.restart()
	l.inject("lid.close")
	l.waitForRecords("?", "?")
}

func TestNoUnitShowsACommandOrItsVariables(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.write(optionsFile, strings.TrimSpace(l.run("cat "+optionsFile)), "TOKEN=hidden-option")
	wait, open := l.waitPoint("show")
	action := "action=: hidden-command " + strings.Repeat("x", 100_000) + "; record began; " + wait
	l.rule("plain", "event=^first", "busy=skip", action)
	l.rule("confined", "event=^first", "busy=skip", "property=PrivateTmp=yes", "property=Environment=A=hidden-variable", action)
	l.restart()
	l.feed("first hidden-line")
	l.waitForRecords("began", "began")
	const shown = "(systemctl show 'acpid-action-*'; systemctl status 'acpid-action-*'; cat /run/systemd/transient/acpid-action-*)"
	l.checkOutput(shown+" | grep -c '^Id=acpid-action'", "2")
	l.checkOutput(shown+" | grep -e hidden- -e ^StandardInputData=.", "")
	open()
}

func TestLimitsBindTheActionAndSpareItsWorker(t *testing.T) {
	l := setUp(t)
	l.rule("a-addresses", "on=lid.close", "property=LimitAS=20M:30M", "action=record $(ulimit -S -v) $(ulimit -H -v)")
	l.rule("b-tasks", "on=lid.close", "property=TasksMax=2", "property=MemoryMax=2M", "property=LimitNOFILE=16", "action=record few")
	l.rule("b-tight", "on=lid.close", "property=MemoryMax=3M", "action=record $(cat /sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup)/memory.max)")
	l.rule("c-broken", "on=lid.close", "property=WorkingDirectory=/absent", "action=record never")
	l.restart()
	l.inject("lid.close")
	reason := l.waitForOutcome("c-broken", report.Failed).Reason
	l.waitForRecords("20480 30720", "few", "12582912")
	_, advice, _ := strings.Cut(reason, "; see ")
	l.waitForOutput(advice+" | grep -c 'step CHDIR'", "1")
}

func TestAnActionWhoseWorkerIsKilledEnds(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("pkill -f '^sleep 7777'")
	l.rule("lid", "on=lid.close", "action=sleep 7777 & kill -KILL $PPID; wait")
	l.restart()
	l.inject("lid.close")
	l.waitForOutcome("lid", report.Failed)
}

func TestAUsersNextActionRunsInTheirNewManager(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.startUserManager()
	l.rule("user", "event=^go", "user=user", "action=record $MANAGERPID")
	l.restart()
	var managers []string
	for _, restart := range []string{"true", "systemctl restart user@1000", "systemctl kill -s KILL user@1000; systemctl restart user@1000"} {
		l.run(restart)
		l.feed("go")
		managers = append(managers, l.property("user@1000", "MainPID"))
		l.waitForRecords(managers...)
	}
}
