//go:build laptop

package vm

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/machine"
)

const (
	// playerDir holds the files through which a player steers the actions and the sleep hook.
	playerDir = "/run/timeline"
	wakeFile  = playerDir + "/wake"

	// The machine's sleeps and its end stand among the actions in the records, so their order is checked too.
	asleepRecord = "machine-asleep"
	offRecord    = "poweroff"
)

// A player carries out the lines of a timeline (docs/testing.md) on the laptop. It knows only those that
// testdata/timelines uses. A rule's command there is `act`, which obeys the timeline's action lines, or `acpictl power`.
//
// Nothing runs during a real sleep, and the clock ends it. So a hook holds systemd back just after the
// wake-up, and the lines for a sleeping machine are played then.
type player struct {
	l *laptop
	// dir is the timeline's folder.
	dir    string
	booted bool
	asleep bool
	// percent is the battery's level, and suspends the kernel's count at the last expected sleep.
	percent  int
	suspends int
	// expected are the records that the lines so far have called for.
	expected []string
	// unwaited is the time of the wait lines that has yet to pass.
	unwaited time.Duration
}

func newPlayer(l *laptop, dir string) *player {
	l.t.Helper()
	l.runAtEnd("rm -r " + playerDir)
	l.run("mkdir " + playerDir)
	// It reads its settings before it records, since the next line may change them.
	l.script("/usr/local/bin/act",
		"name=$ACPID_RULE takes=0 status=0",
		`test "$ACPID_EVENT" != state.end || name=$name:undo`,
		"test ! -e "+playerDir+"/$name || . "+playerDir+"/$name",
		"record $name",
		"test $takes = 0 || sleep $takes",
		"exit $status")
	// A power command must be the whole action, so it cannot record by itself.
	l.script("/usr/local/bin/acpictl",
		`test -z "$ACPID_RULE" || record $ACPID_RULE`,
		`exec /usr/bin/acpictl "$@"`)
	l.script("/usr/lib/systemd/system-sleep/timeline",
		"case $1-$2 in",
		"pre-suspend) record "+asleepRecord+" ;;",
		"post-suspend) until rm "+wakeFile+" 2>/dev/null || test ! -d "+playerDir+"; do sleep 0.2; done ;;",
		"esac")
	return &player{l: l, dir: dir, percent: 100, suspends: l.suspends()}
}

// script is write for a shell script.
func (l *laptop) script(path string, lines ...string) {
	l.t.Helper()
	l.write(path, append([]string{"#!/bin/sh"}, lines...)...)
	l.must(os.Chmod(path, 0o755))
}

// play carries out one line.
func (p *player) play(words []string) {
	p.l.t.Helper()
	verb, args := words[0], words[1:]
	if !p.booted && !slices.Contains([]string{"given", "rules", "action", "way", "inhibitor"}, verb) {
		p.boot()
	}
	switch verb {
	case "wait":
		p.wait(args[0])
	case "expect":
		p.expect(args)
	default:
		p.passTime()
		p.cause(verb, args)
	}
}

func (p *player) boot() {
	p.l.t.Helper()
	p.l.run("rm -f /run/acpid-ng/boot")
	p.l.restart()
	p.booted = true
	// A wait that begins a timeline counts from the boot, which the laptop has long had.
	var uptime unix.Timespec
	p.l.must(unix.ClockGettime(unix.CLOCK_MONOTONIC, &uptime))
	p.unwaited = -time.Duration(uptime.Nano())
}

// wait only notes the time: an expectation of actions waits for those instead. A sleep has had its time already.
func (p *player) wait(text string) {
	p.l.t.Helper()
	duration, err := time.ParseDuration(text)
	p.l.must(err)
	if !p.asleep {
		p.unwaited += duration
	}
}

func (p *player) passTime() {
	time.Sleep(p.unwaited)
	p.unwaited = 0
}

func (p *player) cause(verb string, args []string) {
	l := p.l
	l.t.Helper()
	line := strings.Join(append([]string{verb}, args...), " ")
	switch {
	case verb == "rules":
		l.run(fmt.Sprintf("rm -f %[1]s/*; cd %[2]s; find %[3]s -type f -exec cp -t %[1]s {} +", rulesDir, p.dir, strings.Join(args, " ")))
	case verb == "given":
		for _, fact := range args {
			p.set(fact)
		}
	case verb == "set":
		p.set(strings.Join(args, " "))
	case verb == "action":
		p.setAction(args[0], args[1:])
	case line == "way hibernate impossible":
		l.checkOutput("swapon --show", "")
	case line == "way hibernate fails":
		l.failHibernations()
	case line == "way poweroff works":
		l.harmlessShutdown(offRecord)
	case line == "inhibitor sleep shutdown":
		l.blockInhibitor()
	case line == "lid.close":
		p.pull(closeLid, machine.LidClosed)
	case line == "lid.open":
		p.pull(openLid, machine.LidOpen)
		p.wake()
	case line == "button.sleep":
		l.pull(pressSleep)
	case line == "sleep":
		l.run("systemctl suspend")
	case line == "wake":
		p.wake()
	case line == "reload":
		l.run("systemctl reload acpid.service")
	case line == "restart":
		l.restart()
	case line == "crash":
		l.crash()
	default:
		l.t.Fatalf("the player does not know the line %q", line)
	}
}

// pull works a lever, and waits until a daemon that can notice it has done so.
func (p *player) pull(v lever, result ...machine.Condition) {
	p.l.t.Helper()
	p.l.pull(v)
	if p.booted && !p.asleep {
		p.l.waitForState(result...)
	}
}

func (p *player) set(list string) {
	p.l.t.Helper()
	switch list {
	case "ac":
		p.pull(plugIn, machine.OnAC, machine.IsCharging)
	case "ac discharging":
		p.pull(plugInWeakCharger, machine.OnAC, machine.IsDischarging)
	case "battery":
		p.pull(unplug, machine.OnBattery, machine.IsDischarging)
	default:
		var percent int
		if _, err := fmt.Sscanf(list+"\n", "battery=%d%%\n", &percent); err != nil {
			p.l.t.Fatalf("the player cannot set %q", list)
		}
		p.drainTo(percent)
	}
}

// drainTo changes the level with one event, as the made-up battery does.
func (p *player) drainTo(percent int) {
	p.l.t.Helper()
	const step = 7
	fall := p.percent - percent
	if fall < 0 || fall%step != 0 {
		p.l.t.Fatalf("the battery cannot go from %d%% to %d%%: it only falls, in steps of %d", p.percent, percent, step)
	}
	p.percent = percent
	if fall > 0 {
		p.l.pull(slices.Repeat([]lever{drainBatterySilently}, fall/step-1)...)
		p.l.pull(drainBattery)
		p.l.waitFor("the daemon to read the new level", func() bool { return p.l.status().State.BatteryPercent == percent })
	}
}

// setAction adds to the settings that `act` reads for a rule.
func (p *player) setAction(rule string, behaviour []string) {
	p.l.t.Helper()
	var setting string
	switch behaviour[0] {
	case "fails":
		setting = "status=1"
	case "succeeds":
		setting = "status=0"
	case "takes":
		duration, err := time.ParseDuration(behaviour[1])
		p.l.must(err)
		setting = fmt.Sprint("takes=", duration.Seconds())
	default:
		p.l.t.Fatalf("the player does not know the behaviour %q", behaviour)
	}
	p.l.run("echo " + setting + " >>" + playerDir + "/" + rule)
}

func (p *player) wake() {
	p.l.t.Helper()
	if p.asleep {
		p.l.must(os.WriteFile(wakeFile, nil, 0o644))
		p.asleep = false
	}
}
