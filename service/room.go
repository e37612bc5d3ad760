package service

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/loop"
	"acpid-ng/internal/task"
)

const (
	// With less than this free, a folder counts as full. It is more than comes free
	// when the record is dropped and the locks are given back, or those would come and go.
	leastFreeBytes = 64 << 10
	leastFreeFiles = 16
	// roomInterval is how often a full folder is looked at, and any while a rule has taken a button or the lid.
	roomInterval = 5 * time.Second
)

// room is whether the service manager can write the file of an action's unit. It belongs to the loop.
type room struct {
	full  bool
	timer *loop.Timer
}

// managerDir is the runtime folder of the service manager that starts the actions.
func (d *daemon) managerDir() string {
	if d.Rules.User || os.Geteuid() != 0 {
		return task.UserRuntimeDir()
	}
	return "/run"
}

func (d *daemon) fullWarning() string {
	return d.managerDir() + " is full, so actions may fail to start, and logind handles the lid and the buttons meanwhile; delete files there"
}

// isFull takes a total of 0 for no limit.
func isFull(dir string) bool {
	var fs unix.Statfs_t
	if unix.Statfs(dir, &fs) != nil {
		return false
	}
	return fs.Blocks > 0 && fs.Bfree*uint64(fs.Bsize) < leastFreeBytes || fs.Files > 0 && fs.Ffree < leastFreeFiles
}

// checkRoom runs on the loop. systemd does not tell this cause: it says that the unit was not found.
func (d *daemon) checkRoom() {
	if d.runner.systemd == nil {
		return
	}
	wasFull := d.room.full
	d.room.full = isFull(d.managerDir())
	d.room.timer.Stop()
	// Waiting for a start to fail would lose that press.
	if _, needs := d.dispatcher.Rules(); d.room.full || len(needs.Claims) > 0 {
		d.room.timer = d.loop.After(roomInterval, d.checkRoom)
	}
	if d.room.full == wasFull {
		return
	}
	d.updateClaims()
	if d.room.full {
		d.log.Error(d.fullWarning())
	} else {
		d.log.Info(d.managerDir() + " has room again")
		d.dispatcher.RetryStarts()
	}
}
