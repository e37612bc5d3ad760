package service

import (
	"runtime"
	"runtime/debug"
	"time"

	"acpid-ng/internal/loop"
)

// idleTime is how long the daemon must have had no work before it gives memory back.
const idleTime = 10 * time.Second

// A memoryReleaser gives memory back after a burst, which Go by itself takes minutes
// to do. It has no timer while the daemon is idle. It belongs to the loop.
type memoryReleaser struct{ armed, worked bool }

func (m *memoryReleaser) noteWork(l *loop.Loop) {
	if m.armed {
		m.worked = true
		return
	}
	m.armed, m.worked = true, false
	l.After(idleTime, func() {
		m.armed = false
		if m.worked {
			m.noteWork(l)
		} else {
			go func() {
				// The first collection only marks what pools hold.
				runtime.GC()
				debug.FreeOSMemory()
			}()
		}
	})
}
