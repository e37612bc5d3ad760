// Package systemd runs actions as transient services, through the service
// manager's private socket.
//
// Every command goes to a worker: a unit that runs a rule's jobs until none has come for a
// moment. Jobs reach it over a socket, since every user can read a unit's properties.
package systemd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// maxBulkStarts bounds the bulk jobs being started, so that the start for a
// power event never waits behind a storm.
const maxBulkStarts = 2

// Options set up a runner.
type Options struct {
	// LogFile, if set, takes the actions' output in place of the journal.
	LogFile     string
	FindAccount units.FindAccount
	// WorkerProgram gives the path of a program that calls worker.Main.
	WorkerProgram func() string
	// Store keeps the connections to the workers for the next daemon.
	Store *fdstore.Store
}

// A Runner talks to the daemon's own manager and, for user= rules, to users'.
type Runner struct {
	Options
	own *manager
	// here describes the units of the own manager.
	here       host
	bulkStarts chan struct{}
	pool       pool
	pairs      pairReserve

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
func Open(ctx context.Context, opts Options) (*Runner, error) {
	if os.Geteuid() != 0 {
		return open(ctx, ownUserManager(), host{logFile: opts.LogFile}, opts)
	}
	return open(ctx, systemManager(), host{logFile: opts.LogFile, home: units.Home()}, opts)
}

// OpenUser is Open for a user's daemon, even root's. Its actions get the
// manager's environment as it is, and end with the manager.
func OpenUser(ctx context.Context, opts Options) (*Runner, error) {
	return open(ctx, ownUserManager(), host{logFile: opts.LogFile, session: true, ofUserDaemon: true}, opts)
}

func open(ctx context.Context, own *manager, here host, opts Options) (*Runner, error) {
	// A system manager that does not answer now is re-executing.
	if _, err := own.connect(ctx); err != nil && !Available() {
		return nil, fmt.Errorf("cannot reach systemd: %w; use --runner=direct", err)
	}
	pairs := make(pairReserve, 1)
	pairs.refill()
	return &Runner{
		Options: opts, own: own, here: here, pairs: pairs,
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
	return r.startInWorker(ctx, job, purpose{job.Rule, job.ToolDir, job.Replaceable, m, host})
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
	account, err := r.FindAccount(ctx, job.User)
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

// startTransient can be repeated after a lost answer, as a worker runs nothing until it is sent a job.
func (r *Runner) startTransient(ctx context.Context, job *units.Job, u *unit, properties []sd.Property, input int) error {
	done, err := r.awaitTurn(ctx, job, u.manager)
	if err != nil {
		return err
	}
	defer done()
	_, err = call(ctx, u.manager, func(l *link) (struct{}, error) {
		return struct{}{}, l.startWithInput(ctx, u.name, properties, input)
	})
	if refusal(err) == unitExists {
		return nil
	}
	return err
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
