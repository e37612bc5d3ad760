package clock

import (
	"math"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawcall"
)

const (
	// A sample is good enough if its reads lie this close together.
	tightSample = 50 * time.Microsecond
	maxSamples  = 10
)

// Slept returns the time that the machine has spent suspended since it booted.
// Two results may differ by microseconds with no sleep between them.
func Slept() time.Duration { return slept(rawcall.Now) }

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
func Uptime() time.Duration { return rawcall.Now(unix.CLOCK_MONOTONIC) }
