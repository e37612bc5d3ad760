package loop

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fill leaves no room in either queue of a loop that is not running.
func fill(l *Loop, f func()) {
	for range queueSize {
		l.Post(f)
		l.PostBulk(f)
	}
}

func TestEachQueueKeepsItsOrderAndDoComesAfterBoth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		go l.Run(t.Context())
		var ordinary, bulk, want []int
		for i := range 10 * queueSize {
			l.Post(func() { ordinary = append(ordinary, i) })
			l.PostBulk(func() { bulk = append(bulk, i) })
			want = append(want, i)
		}
		l.Do(func() {})
		if !slices.Equal(ordinary, want) || !slices.Equal(bulk, want) {
			t.Errorf("ran %v and %v", ordinary, bulk)
		}
	})
}

func TestDoOvertakesNoOrdinaryWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, ran, before := New(), 0, 0
		for range queueSize {
			l.Post(func() { ran++ })
		}
		go l.Do(func() { before = ran })
		synctest.Wait()
		go l.Run(t.Context())
		synctest.Wait()
		if before != queueSize {
			t.Errorf("it ran after %d of %d", before, queueSize)
		}
	})
}

func TestAFullQueueHoldsUpOnlyItsOwnSenders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, bulk, before := New(), 0, -1
		posted := 0
		go func() {
			for ; posted < 10*queueSize; posted++ {
				l.PostBulk(func() { bulk++ })
			}
		}()
		if synctest.Wait(); posted != queueSize {
			t.Errorf("%d were queued, want %d", posted, queueSize)
		}
		l.Post(func() { before = bulk })
		go l.Run(t.Context())
		synctest.Wait()
		// The loop picks a queue at random, so the odds of a false alarm are 2^-64.
		if before < 0 || before >= queueSize || bulk != 10*queueSize {
			t.Errorf("the ordinary function ran after %d of %d", before, bulk)
		}
	})
}

// synctest fails the test if any call is left waiting.
func TestNobodyWaitsForAStoppedLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		fill(l, func() {})
		for range 2 * queueSize {
			go l.Post(func() {})
			go l.Do(func() {})
		}
		synctest.Wait()
		ctx, stop := context.WithCancel(t.Context())
		stop()
		l.Run(ctx)

		late := func() { t.Error("a stopped loop ran a function") }
		fill(l, late)
		l.Do(late)
		if _, err := Ask(t.Context(), l, func() int { late(); return 1 }); !errors.Is(err, ErrStopped) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAskEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		for _, queue := range []string{"empty", "full"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if got, err := Ask(ctx, l, func() int { return 1 }); got != 0 || !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%s queue: got %d, %v", queue, got, err)
			}
			cancel()
			for len(l.ordinary) < queueSize {
				l.Post(func() {})
			}
		}
		// The answer that nobody waits for must not hold the loop up.
		go l.Run(t.Context())
		if got, err := Ask(t.Context(), l, func() int { return 2 }); got != 2 || err != nil {
			t.Errorf("got %d, %v", got, err)
		}
	})
}

func TestPostingAllocatesNothing(t *testing.T) {
	l := New()
	if got := testing.AllocsPerRun(queueSize-1, func() { l.Post(func() {}) }); got != 0 {
		t.Errorf("%v allocations", got)
	}
}
