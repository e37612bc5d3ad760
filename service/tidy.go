package service

import (
	"runtime"
	"runtime/debug"
	"time"

	"acpid-ng/internal/loop"
)

// quietSpell is how long the daemon must have had no work before it tidies up.
const quietSpell = 10 * time.Second

// A tidier gives memory back after a burst, which Go by itself takes minutes to
// do. It has no timer while the daemon is idle. It belongs to the loop.
type tidier struct{ armed, worked bool }

func (t *tidier) noteWork(l *loop.Loop) {
	if t.armed {
		t.worked = true
		return
	}
	t.armed, t.worked = true, false
	l.After(quietSpell, func() {
		t.armed = false
		if t.worked {
			t.noteWork(l)
		} else {
			go func() {
				// The first collection only marks what pools hold.
				runtime.GC()
				debug.FreeOSMemory()
			}()
		}
	})
}
