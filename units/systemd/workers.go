package systemd

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/systemd/worker/headstart"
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
	// A crash may have left these. A newer one may be another daemon's.
	sockets, _ := filepath.Glob(r.workerSocket("*"))
	for _, socket := range sockets {
		if info, err := os.Lstat(socket); err == nil && time.Since(info.ModTime()) > time.Minute {
			_ = os.Remove(socket)
		}
	}
}

// workerSocket is in the manager's runtime folder, not the daemon's, which an option can put
// anywhere. A shell takes commands from that path, so no other user must be able to replace it.
func (r *Runner) workerSocket(id string) string {
	return filepath.Join(strings.TrimSuffix(r.own.path, privateSocket), "acpid-worker-"+id)
}

// startInWorker sends the job to a worker of its rule, which it starts if none is idle.
func (r *Runner) startInWorker(ctx context.Context, job *units.Job, m *manager, where host) (units.Process, error) {
	// A property must bind the action's own process.
	if r.workerProgram == "" || len(job.Properties) > 0 || job.Scheduling != nil || job.Addressable {
		return nil, errNoWorker
	}
	request := worker.Request{Job: job.ID, Input: workerInput(job), CountStrays: job.Replaceable, Subshell: fitsSubshell(job)}
	message := request.Encode()
	if len(message) > worker.MaxRequest {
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
			var headStart []byte
			var err error
			if w, headStart, err = r.startWorker(ctx, job, key, request); err != nil {
				return nil, err
			} else if headStart != nil {
				message = headStart
			}
		}
		place := units.Place{Kind: units.WorkerUnit, Unit: w.unit.name, Worker: w.id, Manager: m.owner, Uptime: clock.Uptime()}
		if err := job.Record(ctx, place); err != nil {
			w.dismiss()
			return nil, err
		}
		if w.send(message) == nil {
			return w.newJob(job.ID, job.Timeout == 0), nil
		}
		job.Retract(ctx)
		w.dismiss()
	}
	return nil, errNoWorker
}

// startWorker returns once the new unit has connected. A head start, if there is one, replaces the first request.
// An error leaves the unit without a job, so it ends by itself.
func (r *Runner) startWorker(ctx context.Context, job *units.Job, key purpose, first worker.Request) (w *workerUnit, headStart []byte, err error) {
	if !r.pool.reserve() {
		return nil, nil, errNoWorker
	}
	id := strings.ToLower(rand.Text()[:16])
	name := unitName(job, id, key.where)
	heading := heading(job, name, key.where)
	command := worker.Command(r.workerProgram, heading)
	// A logout waits only for a unit's main process, so for a user's daemon that must be the worker.
	if first.Subshell && !key.where.ofUserDaemon {
		if input := headstart.Input(r.workerProgram, heading, first); len(input) <= worker.MaxRequest {
			command, headStart = []string{units.Shell, "-s"}, input
		}
	}
	w = &workerUnit{runner: r, id: id, purpose: key}
	if err = w.start(ctx, job, name, command); err != nil {
		r.pool.unreserve()
		return nil, nil, err
	}
	r.store.Keep(storedWorker+id, w.conn)
	r.store.Flush()
	// systemd connects before it knows whether the program can be run.
	if headStart == nil && !w.responds(ctx, job.ID) {
		w.dismiss()
		return nil, nil, cmp.Or(ctx.Err(), errNoWorker)
	}
	return w, headStart, nil
}

// start has systemd connect a new unit to the daemon.
func (w *workerUnit) start(ctx context.Context, job *units.Job, name string, command []string) error {
	r, m, where := w.runner, w.purpose.manager, w.purpose.where
	socket := r.workerSocket(w.id)
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	if err != nil {
		return errNoWorker
	}
	defer listener.Close()
	if m != r.own && os.Chmod(socket, 0o666) != nil {
		return errNoWorker
	}
	quiet := m.owner != 0 || !r.filterStays.Load()
	w.unit, err = r.startTransient(ctx, job, m, name, workerProperties(job, where, command, socket, quiet))
	if errors.Is(err, units.ErrUncertain) {
		return errNoWorker
	} else if err != nil {
		return err
	}
	conn, err := acceptWorker(ctx, listener, w.unit)
	if err != nil {
		return err
	}
	// LogLevelMax is meant for systemd's own lines. With the link, journald would drop the action's too.
	if quiet && m.owner == 0 && !where.session && os.Remove(levelFilters+name) != nil {
		r.filterStays.Store(true)
		_ = conn.Close()
		return errNoWorker
	}
	w.conn, w.unit.kind = conn, units.WorkerUnit
	return nil
}

// acceptWorker waits for the unit's manager to connect, for as long as the unit runs.
func acceptWorker(ctx context.Context, listener *net.UnixListener, u *unit) (*net.UnixConn, error) {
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
		case checkOwner(conn, u.manager.owner) == nil:
			return conn, nil
		}
		_ = conn.Close()
	}
}
