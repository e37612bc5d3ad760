package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os/user"
	"strconv"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func (d *daemon) findAccount(ctx context.Context, who task.User) (units.Account, error) {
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
