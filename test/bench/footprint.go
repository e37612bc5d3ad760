//go:build bench

package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// sum adds up the numbers that a command prints about the daemon, whose folder in /proc is $P.
func (d *daemon) sum(command string) (total float64) {
	for word := range strings.FieldsSeq(shell(fmt.Sprintf("P=/proc/%d; %s", d.property("MainPID"), command))) {
		total += get(strconv.ParseFloat(word, 64))
	}
	return total
}

// megabytes reads a line of the daemon's status. RssAnon is the private part: the rest is pages of files.
func (d *daemon) megabytes(field string) float64 {
	return d.sum(`awk '/^`+field+`:/ {print $2}' $P/status`) / 1024
}

func (d *daemon) cpu() time.Duration {
	return time.Duration(d.sum(`cut -d' ' -f1 $P/task/*/schedstat`))
}

func inMB(megabytes float64) string { return fmt.Sprintf("%.1f MB", megabytes) }

func idle() {
	const idleTime = 15 * time.Second
	rules := append(idleRules(19), "event=button/power\naction="+tellRan)
	d := start(debian, rules...)
	otherResident, otherPrivate := d.megabytes("VmRSS"), d.megabytes("RssAnon")
	d.stop()

	d = start(ours(""), rules...)
	defer d.stop()
	time.Sleep(idleTime)
	before := d.cpu()
	time.Sleep(time.Minute)
	used := d.cpu() - before
	// Most of it is the program's own file, which the kernel can drop, so only the private part has a target.
	row("resident memory at idle, 20 rules", inMB(d.megabytes("VmRSS")), "acpid "+inMB(otherResident), "", verdict{})
	private := d.megabytes("RssAnon")
	row("the private part", inMB(private), "acpid "+inMB(otherPrivate), "", verdict{"≤ 3 MB", private <= 3})
	row("CPU time in an idle minute", short(used), "", "", verdict{})

	d.connect(1)
	d.flood(1_000_000)
	for range 1000 {
		d.timeAction(func() { d.send(powerLine) })
		awaitLine(d.clients[0])
	}
	time.Sleep(time.Minute)
	row("private memory a minute after 1,000,000 events and 1,000 actions", inMB(d.megabytes("RssAnon")), "", "", verdict{})
}
