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
	"time"
)

func main() {
	log.SetFlags(0)
	if _, err := os.Stat("/run/systemd/container"); err != nil || len(os.Args) != 2 {
		log.Fatal("use `make bench`")
	}
	runtime.LockOSThread()
	wanted := regexp.MustCompile(os.Args[1])
	fmt.Println("\n| measure | ours | compared with | ratio | target | met |\n| --- | --- | --- | --- | --- | --- |")
	for _, measure := range []struct {
		name string
		run  func()
	}{
		{"socket", socketLatency}, {"held", heldKeys}, {"unit", unitLatency}, {"direct", directLatency}, {"power", powerPress},
		{"throughput", throughput}, {"load", loading}, {"start", startUp}, {"idle", idle},
	} {
		if wanted.MatchString(measure.name) {
			measure.run()
		}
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

func row(measure, ours, other, ratio, target string, met bool) {
	verdict := "**no**"
	if target == "" {
		verdict = ""
	} else if met {
		verdict = "yes"
	}
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", measure, ours, other, ratio, target, verdict)
}

func compare(measure string, ours samples, otherName string, other samples, limit float64) {
	ratio := ours.median().Seconds() / other.median().Seconds()
	row(measure, ours.String(), otherName+" "+other.String(), fmt.Sprintf("%.3g", ratio), fmt.Sprintf("≤ %g", limit), ratio <= limit)
}
