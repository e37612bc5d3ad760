package systemd

import (
	"context"
	"crypto/rand"
	"errors"
	"math"
	"net"
	"os"
	"strings"

	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/units"
)

// levelFilters begins the links by which systemd tells journald of a unit's LogLevelMax.
const levelFilters = "/run/systemd/units/log-level-max:"

// errNoWorker means that a job needs a unit of its own after all.
var errNoWorker = errors.New("no worker can take the job")

// UseWorkers lets a rule's jobs share a unit that runs program. The store keeps the
// connections to them for the next daemon. Call it before any other method.
func (r *Runner) UseWorkers(program string, store *fdstore.Store) {
	r.workerProgram, r.store = program, store
}

// startInWorker sends the job to a worker of its rule, which it starts if none is idle.
func (r *Runner) startInWorker(ctx context.Context, job *units.Job, m *manager, where host) (units.Process, error) {
	request := worker.Request{Job: job.ID, Input: workerInput(job), CountStrays: job.Replaceable}.Encode()
	// A property must bind the action's own process. And a worker is known by its uid.
	if r.workerProgram == "" || len(job.Properties) > 0 || job.Scheduling != nil || job.Addressable ||
		len(request) > worker.MaxRequest || where.uid == math.MaxUint32 {
		return nil, errNoWorker
	}
	key := purpose{job.Rule, job.ToolDir, job.Replaceable, m, where}
	for isNew := false; !isNew; {
		var w *workerUnit
		// The unit is what ends an action on time if no daemon is there.
		if job.Timeout == 0 {
			w = r.pool.take(key)
		}
		if isNew = w == nil; isNew {
			var err error
			if w, err = r.startWorker(ctx, job, key); err != nil {
				return nil, err
			}
		}
		place := units.Place{Kind: units.WorkerUnit, Unit: w.unit.name, Worker: w.id, Manager: m.owner, Uptime: clock.Uptime()}
		if err := job.Record(ctx, place); err != nil {
			w.dismiss()
			return nil, err
		}
		if w.send(request) == nil {
			return w.newJob(job.ID, job.Timeout == 0), nil
		}
		job.Retract(ctx)
		w.dismiss()
	}
	return nil, errNoWorker
}

// startWorker returns once the new unit has connected. An error leaves it without a job, so it ends by itself.
func (r *Runner) startWorker(ctx context.Context, job *units.Job, key purpose) (w *workerUnit, err error) {
	if !r.pool.reserve() {
		return nil, errNoWorker
	}
	defer func() {
		if err != nil {
			r.pool.unreserve()
		}
	}()
	id := strings.ToLower(rand.Text()[:16])
	listener, err := net.ListenUnix("unixpacket", &net.UnixAddr{Name: "@" + workerAddress(id)})
	if err != nil {
		return nil, errNoWorker
	}
	defer listener.Close()

	name, quiet := unitName(job, id, key.where), key.manager.owner != 0 || !r.filterStays.Load()
	u, err := r.startTransient(ctx, job, key.manager, name, workerProperties(job, key.where, r.workerCommand(id, name, job, key.where), quiet))
	if errors.Is(err, units.ErrUncertain) {
		return nil, errNoWorker
	} else if err != nil {
		return nil, err
	}
	uid := uint32(os.Geteuid())
	if job.User != "" {
		uid = key.where.uid
	}
	conn, err := acceptWorker(ctx, listener, u, uid)
	if err != nil {
		return nil, err
	}
	// LogLevelMax is meant for systemd's own lines. With the link, journald would drop the action's too.
	if quiet && key.manager.owner == 0 && !key.where.session && os.Remove(levelFilters+name) != nil {
		r.filterStays.Store(true)
		_ = conn.Close()
		return nil, errNoWorker
	}
	r.store.Keep(storedWorker+id, conn)
	r.store.Flush()
	u.kind = units.WorkerUnit
	return &workerUnit{runner: r, id: id, purpose: key, unit: u, conn: conn}, nil
}

func workerAddress(id string) string { return "acpid-worker-" + id }

func (r *Runner) workerCommand(id, name string, job *units.Job, where host) []string {
	return append([]string{r.workerProgram, workerAddress(id)}, strings.Fields(heading(job, name, where))...)
}

// acceptWorker waits for a process of uid to connect, for as long as the unit runs.
func acceptWorker(ctx context.Context, listener *net.UnixListener, u *unit, uid uint32) (*net.UnixConn, error) {
	watching, cancel := context.WithCancel(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		defer u.watchOn(nil)
		_, _ = u.awaitJob(watching)
		_ = listener.Close()
	}()
	defer func() {
		cancel()
		<-watched
	}()
	for {
		conn, err := listener.AcceptUnix()
		switch {
		case err != nil && ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			// A unit of the job's own tells why, as by its exit status.
			return nil, errNoWorker
		case checkOwner(conn, uid) == nil:
			return conn, nil
		}
		_ = conn.Close()
	}
}
