//go:build bench

package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	repeatInterval = time.Second / 30
	repeats        = 75
	burstActions   = 1000
	// The machine's speed drifts within seconds, so the contenders take many short turns.
	heldRounds = 7
	// unitLines is the most that systemd logs of one unit: starting, started, ended, and what it consumed.
	unitLines = 4
)

// heldKey is what a contender spends on the actions of a held key.
type heldKey struct {
	// All but latency have a sample for each round: the time for one action.
	latency, cpu, pressCPU, burst samples
	// extraLines are the journal's lines beyond the actions' own and systemd's.
	extraLines, systemdLines int
}

// systemCPU is the time used by all the container's processes but this one.
func systemCPU() time.Duration {
	stat, err := os.ReadFile("/sys/fs/cgroup/cpu.stat")
	if err != nil {
		stat = get(os.ReadFile("/sys/fs/cgroup/unified/cpu.stat"))
	}
	_, text, _ := strings.Cut(string(stat), "usage_usec ")
	var own unix.Timespec
	must(unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &own))
	return time.Duration(get(strconv.Atoi(strings.Fields(text)[0])))*time.Microsecond - time.Duration(own.Nano())
}

// journalLines counts systemd's lines, of the system's manager and the users', apart from all others.
func journalLines() (others, systemd int) {
	shell("journalctl --sync")
	count := func(match string) int { return get(strconv.Atoi(shell("journalctl -q -o cat " + match + " | wc -l"))) }
	systemd = count("SYSLOG_IDENTIFIER=systemd")
	return count("") - systemd, systemd
}

// hold adds a round: a press, the pause before the auto-repeats, and those.
func (h *heldKey) hold(c contender, keys string) {
	const repeatDelay, settleTime = 250 * time.Millisecond, 2 * lingerTime
	d := start(c, "event=volumeup\n"+keys+"action="+tellRan+"; echo louder")
	defer d.stop()
	time.Sleep(lingerTime)
	lines, systemdLines := journalLines()
	press := func() time.Duration { return d.timeAction(func() { d.send(hotkeyLine) }) }
	atPress := systemCPU()
	press()
	time.Sleep(repeatDelay)
	atRepeats := systemCPU()
	ticker := time.NewTicker(repeatInterval)
	defer ticker.Stop()
	for range repeats {
		h.latency = append(h.latency, press())
		<-ticker.C
	}
	ofRepeats := systemCPU() - atRepeats
	time.Sleep(settleTime)
	h.cpu, h.pressCPU = append(h.cpu, ofRepeats/repeats), append(h.pressCPU, systemCPU()-atPress-ofRepeats)
	linesNow, systemdLinesNow := journalLines()
	h.extraLines += linesNow - lines - (1 + repeats)
	h.systemdLines += systemdLinesNow - systemdLines

	began := time.Now()
	d.send(strings.Repeat(hotkeyLine, burstActions))
	for ran := 0; ran < burstActions; {
		ran += retry(func() (int, error) { return unix.Read(d.ran, buffer) })
	}
	h.burst = append(h.burst, time.Since(began)/burstActions)
}

// heldTargets are those of a held key's rows.
type heldTargets struct {
	latency, cpu, rate target
	lines              verdict
}

func (h *heldKey) compare(prefix string, other *heldKey, targets heldTargets) {
	compare(prefix+"event to action running", h.latency, "acpid", other.latency, targets.latency)
	ratioRow(prefix+"the whole system's CPU time for each repeat", short(h.cpu.median()), "acpid "+short(other.cpu.median()), h.cpu.over(other.cpu), targets.cpu)
	row(prefix+"the same for the press, with its unit's start and end", short(h.pressCPU.median()), "acpid "+short(other.pressCPU.median()), "", verdict{})
	ratioRow(prefix+"most actions a second", h.rate(), "acpid "+other.rate(), other.burst.over(h.burst), targets.rate)
	row(prefix+"journal lines beyond the action's own", h.lines(), "acpid "+other.lines(), "", targets.lines)
}

func (h *heldKey) rate() string { return fmt.Sprintf("%.0f", 1/h.burst.median().Seconds()) }

func (h *heldKey) linesEach() (action, burst float64) {
	bursts := float64(len(h.cpu))
	return float64(h.extraLines) / (bursts * (1 + repeats)), float64(h.systemdLines) / bursts
}

func (h *heldKey) lines() string {
	action, burst := h.linesEach()
	return fmt.Sprintf("%.2f an action, and systemd's %.1f a burst", action, burst)
}

func (h *heldKey) judgeLines() verdict {
	action, burst := h.linesEach()
	return verdict{"1 for each action, and systemd's for each burst", action <= 1 && burst <= unitLines}
}

func heldKeys() {
	shell("systemctl start user@1000")
	defer shell("systemctl stop user@1000")
	var asRoot, asUser, other heldKey
	for round := range heldRounds {
		asRoot.hold(ours(""), "")
		other.hold(debian, "")
		// These rows have no targets, so half the samples will do.
		if round%2 == 1 {
			asUser.hold(ours(""), "user=user\n")
		}
	}
	asRoot.compare("held key: ", &other, heldTargets{atMost(0.75), atMost(2), atLeast(0.9), asRoot.judgeLines()})
	asUser.compare("with `user=`: ", &other, heldTargets{noTarget, noTarget, noTarget, verdict{}})
}
