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
