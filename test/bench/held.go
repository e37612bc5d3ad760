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
	heldRounds = 9
)

// heldKey is what a contender spends on the actions of a held key.
type heldKey struct {
	// All but latency have a sample for each round: the time for one action.
	latency, cpu, pressCPU, burst samples
	lines, actions                int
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

func journalLines() int {
	return get(strconv.Atoi(shell("journalctl --sync; journalctl -q -o cat | wc -l")))
}

// hold adds a round: a press, the pause before the auto-repeats, and those. The action prints more too.
func (h *heldKey) hold(c contender, keys, more string) {
	const repeatDelay, settleTime = 250 * time.Millisecond, 2 * lingerTime
	d := start(c, "event=volumeup\n"+keys+"action="+tellRan+"; echo louder"+more)
	defer d.stop()
	lines := journalLines()
	time.Sleep(settleTime)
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
	h.lines, h.actions = h.lines+journalLines()-lines-(1+repeats), h.actions+1+repeats

	began := time.Now()
	d.send(strings.Repeat(hotkeyLine, burstActions))
	for ran := 0; ran < burstActions; {
		ran += retry(func() (int, error) { return unix.Read(d.ran, buffer) })
	}
	h.burst = append(h.burst, time.Since(began)/burstActions)
}

func (h *heldKey) compare(prefix string, other *heldKey) {
	compare(prefix+"event to action running", h.latency, "acpid", other.latency, 1)
	cpu := h.cpu.median().Seconds() / other.cpu.median().Seconds()
	row(prefix+"the whole system's CPU time for each repeat", short(h.cpu.median()), "acpid "+short(other.cpu.median()), fmt.Sprintf("%.3g", cpu), "≤ 1.5", cpu <= 1.5)
	row(prefix+"the same for the press, with its unit's start and end", short(h.pressCPU.median()), "acpid "+short(other.pressCPU.median()), "", "", false)
	rate, otherRate := 1/h.burst.median().Seconds(), 1/other.burst.median().Seconds()
	row(prefix+"most actions a second", fmt.Sprintf("%.0f", rate), fmt.Sprintf("acpid %.0f", otherRate), fmt.Sprintf("%.3g", rate/otherRate), "≥ 0.9", rate >= 0.9*otherRate)
	each := func(h *heldKey) string { return fmt.Sprintf("%.1f", float64(h.lines)/float64(h.actions)) }
	row(prefix+"journal lines beyond the action's own", each(h), "acpid "+each(other), "", "≤ 1", get(strconv.ParseFloat(each(h), 64)) <= 1)
}

func heldKeys() {
	shell("systemctl start user@1000")
	defer shell("systemctl stop user@1000")
	var asRoot, asUser, ownShell, other heldKey
	for range heldRounds {
		asRoot.hold(ours(""), "", "")
		asUser.hold(ours(""), "user=user\n", "")
		ownShell.hold(ours(""), "", " $$")
		other.hold(debian, "", "")
	}
	asRoot.compare("held key: ", &other)
	asUser.compare("with `user=`: ", &other)
	ownShell.compare("with a shell for each: ", &other)
}
