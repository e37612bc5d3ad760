package loop

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestTimersRunInOrderUnlessStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		go l.Run(t.Context())
		var ran, want []int
		l.Do(func() {
			l.After(2*time.Second, func() { ran = append(ran, -1) })
			all := make([]*Timer, 200)
			for i := range all {
				all[i] = l.After(time.Second, func() {
					ran = append(ran, i)
					all[i].Stop()
					all[i+1].Stop()
				})
				if i%2 == 0 && i != 100 {
					want = append(want, i)
				}
			}
			all[100].Stop()
			all[101].Stop()
		})
		time.Sleep(time.Minute)
		l.Do(func() {
			if !slices.Equal(ran, append(want, -1)) || len(l.timers) > 0 {
				t.Errorf("ran %v, with %d timers left", ran, len(l.timers))
			}
		})
	})
}

func TestTimersRunOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, began := New(), time.Now()
		go l.Run(t.Context())
		var ran []time.Duration
		note := func() { ran = append(ran, time.Since(began)) }
		l.Do(func() {
			l.After(3*time.Second, note)
			l.After(time.Second, func() { l.After(time.Second, note) })
			l.After(-time.Second, note)
			(*Timer)(nil).Stop()
		})
		time.Sleep(time.Minute)
		l.Do(func() {
			if want := []time.Duration{0, 2 * time.Second, 3 * time.Second}; !slices.Equal(ran, want) {
				t.Errorf("ran at %v, want %v", ran, want)
			}
		})
	})
}

func TestTimersThatFellDueWhileTheLoopWasBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		go l.Run(t.Context())
		var ran []int
		l.Do(func() {
			for i := 2 * queueSize; i > 0; i-- {
				l.After(time.Duration(i)*time.Millisecond, func() { ran = append(ran, i) })
			}
			stopped := l.After(time.Millisecond, func() { t.Error("a stopped timer ran") })
			time.Sleep(time.Second)
			stopped.Stop()
		})
		synctest.Wait()
		if len(ran) != 2*queueSize || !slices.IsSorted(ran) {
			t.Errorf("ran %v", ran)
		}
	})
}
