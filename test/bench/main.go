//go:build bench

// Bench measures Debian's acpid and ours. It takes over the machine's acpid, so
// it runs only in a container: use `make bench`.
package main

import (
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// measures are the names that `make bench RUN=` chooses from.
var measures = []struct {
	name string
	run  func()
}{
	{"socket", socketLatency}, {"held", heldKeys}, {"unit", unitLatency}, {"direct", directLatency}, {"power", powerPress},
	{"throughput", throughput}, {"load", loading}, {"start", startUp}, {"idle", idle},
}

// missed names the rows that have not met their targets.
var missed []string

func main() {
	log.SetFlags(0)
	if _, err := os.Stat("/run/systemd/container"); err != nil || len(os.Args) != 2 {
		log.Fatal("use `make bench`")
	}
	runtime.LockOSThread()
	wanted := regexp.MustCompile(os.Args[1])
	var names []string
	for _, measure := range measures {
		names = append(names, measure.name)
	}
	if !slices.ContainsFunc(names, wanted.MatchString) {
		log.Fatalf("RUN=%s matches none of: %s", wanted, strings.Join(names, ", "))
	}
	fmt.Println("\n| measure | ours | compared with | ratio | target | met |\n| --- | --- | --- | --- | --- | --- |")
	for _, measure := range measures {
		if wanted.MatchString(measure.name) {
			measure.run()
		}
	}
	if len(missed) > 0 {
		log.Fatal("\nmissed the target: ", strings.Join(missed, "; "))
	}
}

func must(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func get[T any](value T, err error) T {
	must(err)
	return value
}

type samples []time.Duration

func (s samples) percentile(p int) time.Duration {
	return slices.Sorted(slices.Values(s))[(len(s)-1)*p/100]
}

func (s samples) median() time.Duration { return s.percentile(50) }

// over is the ratio of the medians.
func (s samples) over(other samples) float64 { return s.median().Seconds() / other.median().Seconds() }

func (s samples) String() string {
	return fmt.Sprintf("%s (p99 %s)", short(s.median()), short(s.percentile(99)))
}

func short(d time.Duration) string {
	if d < time.Millisecond {
		return fmt.Sprintf("%d µs", d.Microseconds())
	}
	return fmt.Sprintf("%.2f ms", d.Seconds()*1000)
}

// take times an operation n times after a warm-up, with a pause in which the daemon goes back to sleep.
func take(n int, pause time.Duration, operation func() time.Duration) (taken samples) {
	for range n + 1 {
		time.Sleep(pause)
		taken = append(taken, operation())
	}
	return taken[1:]
}

// inTurn alternates between contenders, so that the machine's drift hits all alike.
func inTurn(rounds int, contenders ...func() samples) []samples {
	all := make([]samples, len(contenders))
	for range rounds {
		for i, contender := range contenders {
			all[i] = append(all[i], contender()...)
		}
	}
	return all
}

// A verdict is a target in words, and whether it is met. The zero value is that of a figure with no target.
type verdict struct {
	target string
	met    bool
}

// A target judges the ratio of our figure to the other.
type target func(ratio float64) verdict

func noTarget(float64) verdict { return verdict{} }

func atMost(limit float64) target {
	return func(ratio float64) verdict { return verdict{fmt.Sprintf("≤ %g", limit), ratio <= limit} }
}

func atLeast(limit float64) target {
	return func(ratio float64) verdict { return verdict{fmt.Sprintf("≥ %g", limit), ratio >= limit} }
}

func row(measure, ours, other, ratio string, v verdict) {
	met := ""
	if v.met {
		met = "yes"
	} else if v.target != "" {
		met = "**no**"
		missed = append(missed, measure)
	}
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", measure, ours, other, ratio, v.target, met)
}

func ratioRow(measure, ours, other string, ratio float64, judge target) {
	row(measure, ours, other, fmt.Sprintf("%.3g", ratio), judge(ratio))
}

func compare(measure string, ours samples, otherName string, other samples, judge target) {
	ratioRow(measure, ours.String(), otherName+" "+other.String(), ours.over(other), judge)
}
