package systemd

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/report"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/units"
)

// storedWorker and a worker's id name its connection in the descriptor store.
const storedWorker = "worker-"

// A workerConn is a socket, whether accepted or inherited.
type workerConn interface {
	rawcall.Socket
	SetReadDeadline(time.Time) error
}

// A workerUnit is a unit that runs one job at a time.
type workerUnit struct {
	runner  *Runner
	id      string
	purpose purpose
	unit    *unit
	conn    workerConn
	// inherited workers are not in the pool's count.
	inherited bool
}

// send never waits, as a user's worker may not be reading.
func (w *workerUnit) send(message []byte) error {
	return rawfd.Use(w.conn, func(fd int) error {
		switch sent, errno := rawcall.Send(fd, message); {
		case errno != 0:
			return errno
		case sent < len(message):
			return io.ErrShortWrite
		default:
			return nil
		}
	})
}

// query asks how a job ended.
func (w *workerUnit) query(job string) error {
	message := worker.Query(job)
	_ = rawfd.Use(w.conn, func(fd int) error {
		if kind, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE); kind == unix.SOCK_SEQPACKET {
			message = worker.PacketQuery(job)
		}
		return nil
	})
	return w.send(message)
}

// responds reports whether the worker answers a query.
func (w *workerUnit) responds(ctx context.Context, job string) bool {
	if w.query(job) != nil {
		return false
	}
	_, err := w.receive(ctx, job)
	return err == nil
}

func (w *workerUnit) receive(ctx context.Context, job string) (worker.Answer, error) {
	defer context.AfterFunc(ctx, func() { _ = w.conn.SetReadDeadline(time.Now()) })()
	var buffer [worker.MaxAnswer]byte
	size, err := rawcall.Conn{Socket: w.conn}.Read(buffer[:])
	if err != nil {
		return worker.Answer{}, errStatusLost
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
	w.runner.store.Drop(storedWorker + w.id)
	if !w.inherited {
		w.runner.pool.unreserve()
	}
}

// A workerJob is a job that has been sent to a worker.
type workerJob struct {
	*workerUnit
	job string
	// reusable allows the worker another job, and offered says that the pool has been told.
	reusable, offered bool
	// settled is closed once it is known whether the job is killed.
	settled   chan struct{}
	settle    func()
	signalled atomic.Bool
	killed    atomic.Bool
	linger    *time.Timer
}

func (w *workerUnit) newJob(id string, reusable bool) *workerJob {
	j := &workerJob{workerUnit: w, job: id, reusable: reusable, settled: make(chan struct{})}
	j.settle = sync.OnceFunc(func() { close(j.settled) })
	return j
}

func (j *workerJob) Unit() string            { return j.unit.name }
func (j *workerJob) PID(context.Context) int { return 0 }

func (j *workerJob) Wait(ctx context.Context) units.Exit {
	answer, err := j.receive(ctx, j.job)
	switch {
	case err != nil && ctx.Err() != nil:
		return units.Exit{Err: ctx.Err()}
	case err != nil && j.killed.Load():
		return units.Killed(syscall.SIGKILL)
	case err != nil:
		return units.Exit{Err: err}
	case answer.Status == worker.NotRun && j.inherited:
		return units.Exit{Err: units.ErrNotRun}
	}
	// To kill the next job would be to kill this one's children too.
	if j.offered = j.reusable && answer.Strays == 0; j.offered {
		j.runner.pool.offer(j)
	}
	return units.Exit{Status: answer.Status, PIDs: report.PIDs{Shell: answer.Shell, After: answer.After, Last: answer.Last, Except: answer.Spare}}
}

func (j *workerJob) Signal(ctx context.Context, sig syscall.Signal) {
	j.signalled.Store(true)
	j.killed.Store(sig == syscall.SIGKILL)
	j.settle()
	j.unit.Signal(ctx, sig)
}

func (j *workerJob) Release(context.Context) {
	if !j.offered || j.signalled.Load() {
		j.runner.pool.withdraw(j)
		j.dismiss()
		return
	}
	j.linger = time.AfterFunc(lingerTime, func() {
		if j.runner.pool.withdraw(j) {
			j.dismiss()
		}
	})
	j.settle()
}
