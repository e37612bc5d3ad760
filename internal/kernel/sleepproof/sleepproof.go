// Package sleepproof reads what the kernel tells of its sleeps, and decides whether the machine really slept.
package sleepproof

import (
	"path/filepath"
	"strconv"
	"time"

	"acpid-ng/internal/kernel/sysfs"
)

const (
	// LeastGap is the least time asleep that is not an error of measurement.
	LeastGap = 10 * time.Millisecond
	// The clocks also stop in a hibernation that fails, but for less than longestAttempt.
	longestAttempt = time.Minute
)

// Counts are the kernel's counts of suspends since boot.
type Counts struct {
	// Counted is false if the kernel does not tell them.
	Counted             bool
	Successes, Failures uint64
}

// ReadCounts reads sysfs, mounted at root.
func ReadCounts(root string) Counts {
	stats := filepath.Join(root, "power/suspend_stats")
	successes, err := strconv.ParseUint(sysfs.Attribute(stats, "success"), 10, 64)
	failures, _ := strconv.ParseUint(sysfs.Attribute(stats, "fail"), 10, 64)
	return Counts{err == nil, successes, failures}
}

// exceeds reports whether a suspend has succeeded since the earlier counts.
func (c Counts) exceeds(earlier Counts) bool {
	return earlier.Counted && c.Successes > earlier.Successes
}

// Gauges are the time asleep since boot and the kernel's counts, at one moment.
type Gauges struct {
	Slept  time.Duration
	Counts Counts
}

// Until returns the evidence of what has happened between two moments.
func (g Gauges) Until(later Gauges) Evidence {
	return Evidence{Before: g.Counts, After: later.Counts, Gap: later.Slept - g.Slept}
}

// Evidence is what is known of one attempt to sleep.
type Evidence struct {
	Before, After Counts
	// Earlier are counts that surely predate it, in case Before was read too late.
	Earlier Counts
	// Gap is how long the monotonic clock stood still. On some machines it never does.
	Gap        time.Duration
	Hibernates bool
	// JobFailed is set if systemd's job failed. JobDone is set if it succeeded, and
	// is known to have begun after the attempt did.
	JobFailed, JobDone bool
}

// Slept weighs the evidence, the surest first. The kernel counts suspends but not
// hibernations, and the clocks also stop in an attempt that fails late.
func (e Evidence) Slept() bool {
	counted := e.Before.Counted && e.After.Counted
	switch {
	case e.After.exceeds(e.Before), e.Gap > longestAttempt:
		return true
	case e.JobFailed:
		return false
	case e.JobDone && (e.Hibernates || !counted || e.After.exceeds(e.Earlier)):
		return true
	case counted && e.After.Failures > e.Before.Failures:
		return false
	default:
		return e.Gap > LeastGap
	}
}
