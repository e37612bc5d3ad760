package service

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/user"
	"strconv"
	"sync"
	"time"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

const (
	// accountLife lets the actions of a held key share one question to logind.
	accountLife = time.Second
	// seatFile is replaced by logind whenever another session becomes active.
	seatFile = "/run/systemd/seats/seat0"
)

type knownAccount struct {
	units.Account
	// seat is nil if there was no seatFile.
	seat fs.FileInfo
	at   time.Time
}

// accounts holds the latest answer for each user= of the rules.
type accounts struct {
	mu    sync.Mutex
	known map[task.User]knownAccount
}

func (d *daemon) findAccount(ctx context.Context, who task.User) (account units.Account, err error) {
	seat, _ := os.Stat(seatFile)
	a := &d.accounts
	a.mu.Lock()
	known := a.known[who]
	a.mu.Unlock()
	if time.Since(known.at) < accountLife && (who != task.ActiveUser || isUnchanged(known.seat, seat)) {
		return known.Account, nil
	}
	if account, err = d.lookUpAccount(ctx, who); err == nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.known[who] = knownAccount{account, seat, time.Now()}
	}
	return account, err
}

// isUnchanged is false if either is nil. It compares the times too, since a new file may get an old one's inode.
func isUnchanged(before, now fs.FileInfo) bool {
	return os.SameFile(before, now) && before.ModTime().Equal(now.ModTime())
}

func (d *daemon) lookUpAccount(ctx context.Context, who task.User) (units.Account, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*busPatience)
	defer cancel()
	if who == task.ActiveUser {
		active, err := d.logind.ActiveUser(ctx)
		if errors.Is(err, logind.ErrNobody) {
			return units.Account{}, units.ErrNobody
		} else if err != nil {
			return units.Account{}, fmt.Errorf("%w, as far as can be told without logind: %w", units.ErrNobody, err)
		}
		return units.Account(active), nil
	}
	if entry, err := user.Lookup(string(who)); err == nil {
		uid, err := strconv.ParseUint(entry.Uid, 10, 32)
		return units.Account{Name: entry.Username, UID: uint32(uid)}, err
	}
	// Without cgo, only /etc/passwd is read. logind and systemd know the rest.
	if known, err := d.logind.LookupUser(ctx, string(who)); err == nil {
		return units.Account(known), nil
	}
	return units.Account{Name: string(who), UID: math.MaxUint32}, nil
}
