// Package systemd runs actions as transient services, through the service
// manager's private socket.
//
// A unit is a oneshot that ignores its command's failure and remains after it.
// So it never fails, its status can be read whenever we get to it, and its name
// stays taken until we stop it: a start whose answer was lost can be sent again
// without running anything twice.
package systemd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/units"
)

// maxBulkStarts keeps a storm's calls from lining up before a power event's.
const maxBulkStarts = 2

// A Runner talks to the daemon's own manager and, for user= rules, to users'.
type Runner struct {
	own         *manager
	logFile     string
	home        string
	findAccount units.FindAccount
	bulkStarts  chan struct{}

	mu    sync.Mutex
	users map[uint32]*manager
}

// Available reports whether this process can use the system's manager.
func Available() bool {
	_, err := os.Stat("/run/systemd/system")
	return err == nil && os.Geteuid() == 0
}

// Open connects to the system's manager or, if not root, to the user's own.
// Actions write to logFile if it is set, and else to the journal.
func Open(ctx context.Context, logFile string, findAccount units.FindAccount) (*Runner, error) {
	own, home := newManager("/run/systemd/private", 0), units.Home()
	if uid := uint32(os.Geteuid()); uid != 0 {
		own, home = newManager(userManagerPath(uid), uid), ""
		if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" {
			own.path = filepath.Join(dir, "systemd/private")
		}
	}
	// A system manager that does not answer now is re-executing.
	if _, err := own.connect(ctx); err != nil && !Available() {
		return nil, fmt.Errorf("cannot reach systemd: %w; use --runner=direct", err)
	}
	return &Runner{
		own: own, logFile: logFile, home: home, findAccount: findAccount,
		bulkStarts: make(chan struct{}, maxBulkStarts),
		users:      map[uint32]*manager{},
	}, nil
}

// Close hangs up. Units carry on.
func (r *Runner) Close() {
	r.own.close()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, m := range r.users {
		m.close()
	}
}

// Start starts the job's unit.
func (r *Runner) Start(ctx context.Context, job *units.Job) (units.Process, error) {
	m, host, err := r.place(ctx, job)
	if err != nil {
		return nil, err
	}
	if m != r.own {
		// A user can stop their manager, which must hold up nobody else.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, redialFor)
		defer cancel()
	} else if job.Bulk {
		select {
		case r.bulkStarts <- struct{}{}:
			defer func() { <-r.bulkStarts }()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if job.Unit != "" {
		return startExisting(ctx, m, job.Unit)
	}
	return startTransient(ctx, m, unitName(job, host), properties(job, host))
}

// place picks the manager for a job.
func (r *Runner) place(ctx context.Context, job *units.Job) (*manager, host, error) {
	if job.User == "" {
		return r.own, host{logFile: r.logFile, home: r.home}, nil
	}
	account, err := r.findAccount(ctx, job.User)
	if err != nil {
		return nil, host{}, err
	}
	m := r.managerOf(account.UID)
	if _, err := m.connect(ctx); err == nil {
		return m, host{session: true, uid: account.UID, display: account.Display}, nil
	} else if job.Unit != "" {
		return nil, host{}, fmt.Errorf("the service manager of %q is not running: %w", account.Name, err)
	}
	return r.own, host{logFile: r.logFile, user: account.Name, uid: account.UID, display: account.Display}, nil
}

func (r *Runner) managerOf(uid uint32) *manager {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.users[uid] == nil {
		r.users[uid] = newManager(userManagerPath(uid), uid)
	}
	return r.users[uid]
}

func startTransient(ctx context.Context, m *manager, name string, properties []sd.Property) (units.Process, error) {
	u := &unit{manager: m, name: name, transient: true}
	sent := 0
	err := m.call(ctx, func(l *link) (err error) {
		sent++
		u.follow(l)
		u.job, err = l.StartTransientUnitContext(ctx, name, "fail", properties, nil)
		return err
	})
	if err == nil {
		return u, nil
	}
	u.follow(nil)
	switch refused := refusal(err); {
	case refused == unitExists && sent > 1:
		return u, nil
	case refused == "" && sent > 0:
		return nil, fmt.Errorf("%w: %w", units.ErrUncertain, err)
	default:
		return nil, err
	}
}

// startExisting is not repeated after a lost answer, as nothing would tell a
// unit that has run from one that has not.
func startExisting(ctx context.Context, m *manager, name string) (units.Process, error) {
	u := &unit{manager: m}
	var live *link
	err := m.call(ctx, func(l *link) error {
		// Signals carry a unit's own name, which an alias is not.
		status, err := describe(ctx, l, name)
		live, u.name = l, status.Name
		return err
	})
	if err != nil {
		return nil, err
	}
	u.follow(live)
	if u.job, err = live.StartUnitContext(ctx, u.name, "replace", nil); err != nil {
		u.follow(nil)
		if refusal(err) == "" {
			err = fmt.Errorf("%w: %w", units.ErrUncertain, err)
		}
		return nil, err
	}
	return u, nil
}

func describe(ctx context.Context, l *link, name string) (sd.UnitStatus, error) {
	found, err := l.ListUnitsByNamesContext(ctx, []string{name})
	if err != nil || len(found) == 0 {
		return sd.UnitStatus{Name: name}, err
	}
	return found[0], nil
}

// Activate starts a unit that may not be installed, and does not wait for it.
func (r *Runner) Activate(ctx context.Context, name string) error {
	err := r.own.call(ctx, func(l *link) error {
		_, err := l.StartUnitContext(ctx, name, "replace", nil)
		return err
	})
	if refusal(err) == noSuchUnit || errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
