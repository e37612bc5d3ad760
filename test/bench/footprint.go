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

func memoryRow(measure string, ours, other, limit float64) {
	compared := ""
	if other > 0 {
		compared = fmt.Sprintf("acpid %.1f MB", other)
	}
	target := ""
	if limit > 0 {
		target = fmt.Sprintf("≤ %g MB", limit)
	}
	row(measure, fmt.Sprintf("%.1f MB", ours), compared, "", target, ours <= limit)
}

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
	memoryRow("resident memory at idle, 20 rules", d.megabytes("VmRSS"), otherResident, 0)
	memoryRow("the private part", d.megabytes("RssAnon"), otherPrivate, 3)
	row("CPU time in an idle minute", short(used), "", "", "< 10 ms", used < 10*time.Millisecond)

	d.connect(1)
	d.flood(1_000_000)
	for range 1000 {
		d.timeAction(func() { d.send(powerLine) })
		awaitLine(d.clients[0])
	}
	time.Sleep(time.Minute)
	memoryRow("private memory a minute after 1,000,000 events and 1,000 actions", d.megabytes("RssAnon"), 0, 4)
}
