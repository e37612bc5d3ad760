// Package systemd runs actions as transient services, through the service
// manager's private socket.
//
// Most jobs go to a worker: a unit that runs a rule's jobs until none has come for a
// moment. The others get a unit of their own, a oneshot that ignores its command's failure
// and remains after it. So it never fails, its status can be read whenever we get to it,
// and its name stays taken until we stop it: a start whose answer was lost can be sent
// again without running anything twice.
package systemd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// maxBulkStarts bounds the bulk jobs being started, so that the start for a
// power event never waits behind a storm.
const maxBulkStarts = 2

// A Runner talks to the daemon's own manager and, for user= rules, to users'.
type Runner struct {
	own *manager
	// here describes the units of the own manager.
	here        host
	findAccount units.FindAccount
	bulkStarts  chan struct{}

	workerProgram string
	store         *fdstore.Store
	pool          pool
	// filterStays is set once LogLevelMax has turned out to be more than we can undo.
	filterStays atomic.Bool

	mu    sync.Mutex
	users map[uint32]*manager
}

// Available reports whether this process can use the system's manager.
func Available() bool {
	_, err := os.Stat("/run/systemd/system")
	return err == nil && os.Geteuid() == 0
}

// UserAvailable reports whether this user has a manager.
func UserAvailable() bool {
	_, err := os.Stat(ownUserManager().path)
	return err == nil
}

func ownUserManager() *manager {
	return newManager(filepath.Join(task.UserRuntimeDir(), privateSocket), uint32(os.Geteuid()))
}

// Open connects to the system's manager or, if not root, to the user's own.
// Actions write to logFile if it is set, and else to the journal.
func Open(ctx context.Context, logFile string, findAccount units.FindAccount) (*Runner, error) {
	if os.Geteuid() != 0 {
		return open(ctx, ownUserManager(), host{logFile: logFile}, findAccount)
	}
	return open(ctx, newManager("/run"+privateSocket, 0), host{logFile: logFile, home: units.Home()}, findAccount)
}

// OpenUser is Open for a user's daemon, even root's. Its actions get the
// manager's environment as it is, and end with the manager.
func OpenUser(ctx context.Context, logFile string, findAccount units.FindAccount) (*Runner, error) {
	return open(ctx, ownUserManager(), host{logFile: logFile, session: true, ofUserDaemon: true}, findAccount)
}

func open(ctx context.Context, own *manager, here host, findAccount units.FindAccount) (*Runner, error) {
	// A system manager that does not answer now is re-executing.
	if _, err := own.connect(ctx); err != nil && !Available() {
		return nil, fmt.Errorf("cannot reach systemd: %w; use --runner=direct", err)
	}
	return &Runner{
		own: own, here: here, findAccount: findAccount,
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
	m, host, err := r.chooseManager(ctx, job)
	if err != nil {
		return nil, err
	}
	if m != r.own {
		// A user can stop their manager, which must hold up nobody else.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, redialFor)
		defer cancel()
	}
	if job.Unit != "" {
		return r.startExisting(ctx, job, m)
	}
	if process, err := r.startInWorker(ctx, job, m, host); !errors.Is(err, errNoWorker) {
		return process, err
	}
	name := unitName(job, job.ID, host)
	if err := job.Record(ctx, units.Place{Kind: units.OwnUnit, Unit: name, Manager: m.owner, Uptime: clock.Uptime()}); err != nil {
		return nil, err
	}
	u, err := r.startTransient(ctx, job, m, name, ownProperties(job, host, name))
	if err != nil {
		return nil, err
	}
	return u, nil
}

// awaitTurn holds a bulk job back while too many are being started.
func (r *Runner) awaitTurn(ctx context.Context, job *units.Job, m *manager) (done func(), err error) {
	if !job.Bulk || m != r.own {
		return func() {}, nil
	}
	select {
	case r.bulkStarts <- struct{}{}:
		return func() { <-r.bulkStarts }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// chooseManager prefers the manager of the job's user, if that is running.
func (r *Runner) chooseManager(ctx context.Context, job *units.Job) (*manager, host, error) {
	if job.User == "" {
		return r.own, r.here, nil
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
	return r.own, host{logFile: r.here.logFile, user: account.Name, uid: account.UID, display: account.Display}, nil
}

func (r *Runner) managerOf(uid uint32) *manager {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.users[uid] == nil {
		r.users[uid] = newManager(userManagerPath(uid), uid)
	}
	return r.users[uid]
}

func (r *Runner) startTransient(ctx context.Context, job *units.Job, m *manager, name string, properties []sd.Property) (*unit, error) {
	done, err := r.awaitTurn(ctx, job, m)
	if err != nil {
		return nil, err
	}
	defer done()
	u := &unit{manager: m, name: name, kind: units.OwnUnit}
	sent := 0
	u.job, err = call(ctx, m, func(l *link) (int, error) {
		sent++
		u.watchOn(l)
		return l.StartTransientUnitContext(ctx, name, "fail", properties, nil)
	})
	if err == nil {
		return u, nil
	}
	u.watchOn(nil)
	switch refused := refusal(err); {
	case refused == unitExists && sent > 1:
		return u, nil
	case sent > 1, sent == 1 && refused == "":
		// A call that got no answer may have started it, whatever a later one was told.
		return nil, fmt.Errorf("%w: %w", units.ErrUncertain, err)
	default:
		return nil, err
	}
}

// startExisting is not repeated after a lost answer, as nothing would tell a
// unit that has run from one that has not.
func (r *Runner) startExisting(ctx context.Context, job *units.Job, m *manager) (units.Process, error) {
	done, err := r.awaitTurn(ctx, job, m)
	if err != nil {
		return nil, err
	}
	defer done()
	var live *link
	status, err := call(ctx, m, func(l *link) (sd.UnitStatus, error) {
		live = l
		return describe(ctx, l, job.Unit)
	})
	if err != nil {
		return nil, err
	}
	// Signals carry a unit's own name, which an alias is not.
	u := &unit{manager: m, name: status.Name, kind: units.ExistingUnit}
	if err := job.Record(ctx, units.Place{Kind: u.kind, Unit: u.name, Manager: m.owner, Uptime: clock.Uptime()}); err != nil {
		return nil, err
	}
	u.watchOn(live)
	if u.job, err = live.StartUnitContext(ctx, u.name, "replace", nil); err != nil {
		u.watchOn(nil)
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
	_, err := call(ctx, r.own, func(l *link) (int, error) { return l.StartUnitContext(ctx, name, "replace", nil) })
	if refusal(err) == noSuchUnit || errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
