package ctl

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/systemd/power"
)

// forceMark is how power --force tells sleep-request not to ask the rules. It counts only
// while it is locked, so it ends with its process, and needs no answer from the daemon.
var forceMark = "/run/acpid-ng/forced-sleep"

// markForcedSleep forces the next sleep, unless release is called first. It returns
// ErrBusy if another process is forcing one.
func markForcedSleep() (release func(), err error) {
	_ = os.Mkdir(filepath.Dir(forceMark), 0o755) // The daemon may not have run yet.
	file, err := os.OpenFile(forceMark, os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		return func() {}, err
	}
	release = func() { _ = file.Close() }
	if err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		release()
		err = power.ErrBusy
	}
	return release, err
}

// takeForceMark reports whether this sleep is forced. It removes the mark, which thus serves only once.
func takeForceMark() bool {
	file, err := os.Open(forceMark)
	if err != nil {
		return false
	}
	defer file.Close()
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB), unix.EWOULDBLOCK) && os.Remove(forceMark) == nil
}
