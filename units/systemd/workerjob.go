package systemd

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"acpid-ng/units"
	"acpid-ng/units/worker"
)

// A workerJob is a job that has been sent to a worker.
type workerJob struct {
	*workerUnit
	job string
	pid int
	// inherited is set if an earlier daemon sent the job, or was about to.
	inherited bool
	// wasIdle is set if the worker had been waiting, and so may have been dying.
	wasIdle bool
	// reusable allows the worker another job, and offered says that the pool has been told.
	reusable, offered bool
	// settled is closed once it is known whether the job is killed.
	settled   chan struct{}
	settle    func()
	signalled atomic.Bool
	killed    atomic.Bool
	linger    *time.Timer
}

func (w *workerUnit) newJob(id string, pid int) *workerJob {
	j := &workerJob{workerUnit: w, job: id, pid: pid, settled: make(chan struct{})}
	j.settle = sync.OnceFunc(func() { close(j.settled) })
	return j
}

func (j *workerJob) Unit() string            { return j.unit.name }
func (j *workerJob) PID(context.Context) int { return j.pid }

func (j *workerJob) Wait(ctx context.Context) units.Exit {
	if j.inherited {
		// If the worker has gone, its last answer may still be there to read.
		_ = j.send(ctx, worker.Query(j.job))
	}
	answer, err := j.receive(ctx, j.job)
	exit := units.Exit{Status: answer.Status, Err: err}
	switch {
	case errors.Is(err, errStatusLost) && j.killed.Load():
		exit = units.Killed(syscall.SIGKILL)
	case errors.Is(err, errUnread) && j.wasIdle, answer.Status == worker.NotRun:
		exit = units.Exit{Err: units.ErrNotRun}
	case err != nil:
	case j.reusable && !answer.Strays:
		// With strays, to kill the next job would be to kill this one's children too.
		j.offered = true
		j.runner.pool.offer(j)
	}
	exit.Job = j.job
	return exit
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
