package clock

import (
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/source/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) (sink *sourcetest.Recorder, stop func()) {
	t.Helper()
	sink = sourcetest.New(t)
	s, err := Open(sink.Env())
	if err != nil {
		t.Fatal(err)
	}
	return sink, sourcetest.Start(t, s)
}

func TestQuietWhileTheClockRuns(t *testing.T) {
	sink, stop := start(t)
	stop()
	if events, health := sink.Take(), sink.Health(""); len(events) > 0 || health.State != "" {
		t.Errorf("got %v, %+v", events, health)
	}
}

func TestSleptIgnoresPreemption(t *testing.T) {
	for heldAt := range 6 {
		var awake time.Duration
		reads := 0
		got := slept(func(clock int32) time.Duration {
			if reads++; reads == heldAt {
				awake += time.Second
			}
			if clock == unix.CLOCK_BOOTTIME {
				return awake + time.Hour
			}
			return awake
		})
		if got != time.Hour {
			t.Errorf("held up at read %d: got %v, want 1h", heldAt, got)
		}
	}
}
