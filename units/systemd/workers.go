package systemd

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/source/clock"
	"acpid-ng/units"
	"acpid-ng/units/worker"
)

// storedWorker and a worker's id name its connection in the descriptor store.
const storedWorker = "worker-"

// errUnread means that a worker has ended without reading all that it was sent.
var errUnread = fmt.Errorf("%w, with a request unread", errStatusLost)

// A workerUnit is a unit that runs one job at a time.
type workerUnit struct {
	runner  *Runner
	id      string
	purpose purpose
	unit    *unit
	conn    *os.File
}

// mayShare is false for a job that needs the unit to itself: for its limits and
// folders, to be ended on time if no daemon is there, or to have a known PID.
func mayShare(job *units.Job) bool {
	return len(job.Properties) == 0 && job.Scheduling == nil && job.Timeout == 0 && !job.Addressable
}

// startInWorker sends the job to an idle worker of its rule, or else to a new one.
func (r *Runner) startInWorker(ctx context.Context, job *units.Job, key purpose) (units.Process, error) {
	for mayShare(job) {
		w := r.pool.take(key)
		if w == nil {
			break
		}
		// It may have been stopped, or have gone with its manager.
		if j, err := w.run(ctx, job, 0); err == nil {
			j.wasIdle = true
			return j, nil
		}
	}
	w, shell, err := r.startWorker(ctx, job, key)
	if err != nil {
		return nil, err
	}
	j, err := w.run(ctx, job, shell)
	if err != nil {
		return nil, err
	}
	return j, nil
}

// startWorker returns once the new unit has a shell waiting, and gives that shell's PID.
// An error leaves the unit without a job, so it ends by itself.
func (r *Runner) startWorker(ctx context.Context, job *units.Job, key purpose) (w *workerUnit, shell int, err error) {
	ends, err := r.pairs.take()
	if err != nil {
		return nil, 0, err
	}
	_ = unix.SetNonblock(ends[0], true)
	id := strings.ToLower(rand.Text()[:16])
	u := &unit{manager: key.manager, name: unitName(job, id, key.where), kind: units.WorkerUnit}
	w = &workerUnit{runner: r, id: id, purpose: key, unit: u, conn: os.NewFile(uintptr(ends[0]), u.name)}
	err = r.startTransient(ctx, job, u, workerProperties(job, key.where, r.WorkerProgram(), u.name), ends[1])
	_ = unix.Close(ends[1])
	if err == nil {
		shell, err = w.awaitShell(ctx, job)
	}
	if err != nil {
		w.dismiss()
		return nil, 0, err
	}
	return w, shell, nil
}

// awaitShell needs no watch on the unit: if that fails, systemd closes the socket.
func (w *workerUnit) awaitShell(ctx context.Context, job *units.Job) (pid int, err error) {
	_ = w.send(ctx, append(variableRequests(job, w.purpose.where), worker.Query(job.ID))...)
	w.runner.Store.Keep(storedWorker+w.id, w.conn)
	w.runner.Store.Flush()
	answer, err := w.receive(ctx, job.ID)
	if errors.Is(err, errStatusLost) {
		err = fmt.Errorf("systemd could not run its unit; see journalctl --grep %s", w.id)
	}
	return answer.NextShell, err
}

// run dismisses a worker that does not take the job.
func (w *workerUnit) run(ctx context.Context, job *units.Job, shell int) (*workerJob, error) {
	place := units.Place{Kind: units.WorkerUnit, Unit: w.unit.name, Worker: w.id, Manager: w.unit.manager.owner, Uptime: clock.Uptime()}
	if job.Addressable {
		place.PID = shell
	}
	if err := job.Record(ctx, place); err != nil {
		w.dismiss()
		return nil, err
	}
	if err := w.send(ctx, runRequest(job)); err != nil {
		job.Retract(ctx)
		w.dismiss()
		return nil, fmt.Errorf("its worker did not take it: %w", err)
	}
	j := w.newJob(job.ID, place.PID)
	j.reusable = mayShare(job)
	return j, nil
}

func (w *workerUnit) send(ctx context.Context, requests ...worker.Request) error {
	defer context.AfterFunc(ctx, func() { _ = w.conn.SetWriteDeadline(time.Now()) })()
	var message []byte
	for _, request := range requests {
		message = append(message, request.Encode()...)
	}
	_, err := w.conn.Write(message)
	return err
}

func (w *workerUnit) receive(ctx context.Context, job string) (worker.Answer, error) {
	defer context.AfterFunc(ctx, func() { _ = w.conn.SetReadDeadline(time.Now()) })()
	var buffer [worker.MaxAnswer]byte
	size, err := w.conn.Read(buffer[:])
	if errors.Is(err, unix.ECONNRESET) {
		return worker.Answer{}, errUnread
	} else if err != nil {
		return worker.Answer{}, cmp.Or(ctx.Err(), errStatusLost)
	}
	answer, err := worker.DecodeAnswer(buffer[:size])
	if err == nil && answer.Job != job {
		err = errors.New("its worker answered for another action")
	}
	return answer, err
}

// dismiss has the worker exit, and with it its unit. Background children stay.
func (w *workerUnit) dismiss() {
	// Closing is not enough while systemd holds a copy.
	_ = rawfd.Use(w.conn, func(fd int) error { return unix.Shutdown(fd, unix.SHUT_RDWR) })
	_ = w.conn.Close()
	w.runner.pairs.refill()
	w.runner.Store.Drop(storedWorker + w.id)
}
