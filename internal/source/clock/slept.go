package clock

import (
	"math"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A sample is good enough if its reads lie this close together.
	tightSample = 50 * time.Microsecond
	maxSamples  = 10
)

// Slept returns the time that the machine has spent suspended since it booted.
// Two results may differ by microseconds with no sleep between them.
func Slept() time.Duration { return slept(read) }

// slept reads the clock that stops in a sleep between two reads of the one that
// does not. A wide gap between those shows that the thread was held up.
func slept(now func(clock int32) time.Duration) time.Duration {
	var best time.Duration
	narrowest := time.Duration(math.MaxInt64)
	for i := 0; i < maxSamples && narrowest > tightSample; i++ {
		before, awake, after := now(unix.CLOCK_BOOTTIME), now(unix.CLOCK_MONOTONIC), now(unix.CLOCK_BOOTTIME)
		if gap := after - before; gap < narrowest {
			narrowest, best = gap, before-awake
		}
	}
	return max(best, 0)
}

// Uptime returns the time that the machine has been awake since it booted.
func Uptime() time.Duration { return read(unix.CLOCK_MONOTONIC) }

func read(clock int32) time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t) // It fails only for a clock that does not exist.
	return time.Duration(t.Nano())
}
