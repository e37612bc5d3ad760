package logind

import (
	"context"
	"maps"
	"os"
	"slices"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/rules"
)

// A lockName is what a lock inhibits: a claim, or sleep. Each has a lock of
// its own, so that changing one leaves no gap in another.
type lockName string

// delayLock is not stored: with no daemon to release it, it would only hold up a sleep.
const delayLock lockName = "sleep"

const storedPrefix = "lock-"

type heldLock struct {
	file *os.File
	// current is set if the logind that now runs granted it to this process.
	current bool
}

// WatchSleep has Run report sleeps from now on. It does not wait.
func (m *Manager) WatchSleep() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.watching {
		m.watching = true
		m.requestAttemptLocked()
	}
}

// SetClaims says which keys and switches logind must leave to us. It does not wait.
func (m *Manager) SetClaims(claims []rules.Claim) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(m.wanted)), maps.Keys(m.held)) {
		if name != delayLock && !slices.Contains(claims, rules.Claim(name)) {
			m.releaseLocked(name)
		}
	}
	for _, claim := range claims {
		m.wantLocked(lockName(claim))
	}
}

// SetDelay takes or releases the lock that makes a sleep wait. It does not wait.
func (m *Manager) SetDelay(held bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if held {
		m.wantLocked(delayLock)
	} else {
		m.releaseLocked(delayLock)
	}
}

// Locks returns the sorted names of the locks that are held now.
func (m *Manager) Locks() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	names := make([]string, 0, len(m.held))
	for name := range m.held {
		names = append(names, string(name))
	}
	slices.Sort(names)
	return names
}

// Missing returns the sorted names of the locks that are wanted, and not held.
func (m *Manager) Missing() (names []string) {
	for _, name := range m.missingLocks() {
		names = append(names, string(name))
	}
	return names
}

// AwaitAttempt waits until Run has the wanted locks and subscription, or has failed to get them.
func (m *Manager) AwaitAttempt(ctx context.Context) {
	m.mu.Lock()
	attempted := m.attempted
	m.mu.Unlock()
	if attempted != nil {
		select {
		case <-attempted:
		case <-ctx.Done():
		}
	}
}

func (m *Manager) wantLocked(name lockName) {
	m.wanted[name] = true
	if !m.held[name].current {
		m.requestAttemptLocked()
	}
}

// requestAttemptLocked has Run try again to get the wanted locks and subscription.
func (m *Manager) requestAttemptLocked() {
	if m.attempted == nil && !m.unreachable {
		m.attempted = make(chan struct{})
	}
	select {
	case m.requested <- struct{}{}:
	default:
	}
}

func (m *Manager) endAttemptLocked() {
	if m.attempted != nil {
		close(m.attempted)
		m.attempted = nil
	}
}

func (m *Manager) releaseLocked(name lockName) {
	delete(m.wanted, name)
	m.closeLocked(name)
}

func (m *Manager) closeLocked(name lockName) {
	lock, held := m.held[name]
	if !held {
		return
	}
	delete(m.held, name)
	if name != delayLock {
		m.store.Drop(storedPrefix + string(name))
	}
	_ = lock.file.Close()
}

// markLocksStale has every lock taken anew, since a new logind may not know the old ones.
func (m *Manager) markLocksStale() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name, lock := range m.held {
		m.held[name] = heldLock{file: lock.file}
	}
}

func (m *Manager) missingLocks() []lockName {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m.wanted)), func(name lockName) bool { return m.held[name].current })
}

// takeLock gets a lock, and only then lets go of an older one of that name.
func (m *Manager) takeLock(ctx context.Context, conn *link.Conn, name lockName) error {
	why, mode := "A rule handles this", "block"
	if name == delayLock {
		why, mode = "Rules run before sleep", "delay"
	}
	// No timeout: a descriptor that came after we gave up would be a lock that nobody releases.
	var fd godbus.UnixFD
	err := conn.Object(service, managerPath).
		CallWithContext(ctx, managerIface+".Inhibit", godbus.FlagNoAutoStart, string(name), "acpid", why, mode).Store(&fd)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), string(name))
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.wanted[name] {
		return file.Close()
	}
	m.closeLocked(name)
	m.held[name] = heldLock{file, true}
	if name != delayLock {
		m.store.Keep(storedPrefix+string(name), file)
	}
	return nil
}
