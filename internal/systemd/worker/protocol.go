// Package worker is the main process of a unit that runs a rule's actions one after
// another, and the messages that it exchanges with the daemon. A worker outlives an
// upgrade of the daemon, so the messages must not change.
package worker

import (
	"errors"
	"strconv"
	"strings"
	"syscall"
)

const (
	// Program is the worker's file, beside the daemon's. Its name must not hold
	// "acpid", or pkill -HUP acpid would reach it.
	Program = "run-actions"
	// StopSignal ends the worker and the action that it runs. SIGTERM does not, since the
	// daemon sends that to the whole unit, and needs the unit to stay until its SIGKILL.
	StopSignal = syscall.SIGUSR1
	// MaxRequest is less than a pipe and a socket take without waiting.
	MaxRequest = 32 << 10
	// MaxAnswer bounds an encoded Answer.
	MaxAnswer = 256
	// NotRun is the Status of a job that the worker never got.
	NotRun = -1
)

// A Request has the worker give Input to a new shell. Without Input, it asks again
// for the answer to the last job.
type Request struct{ Job, Input string }

// Encode returns one message.
func (r Request) Encode() []byte { return []byte(r.Job + "\n" + r.Input) }

func decodeRequest(message []byte) (r Request) {
	r.Job, r.Input, _ = strings.Cut(string(message), "\n")
	return r
}

// An Answer tells how a job ended.
type Answer struct {
	Job string
	// Status is the exit status, or 128 plus the signal that killed the shell.
	Status int
	// PID is the job's shell. NextPID is that of the next job, if this one failed.
	PID, NextPID int
	// Strays is not 0 if jobs have left processes running.
	Strays int
}

func (a *Answer) numbers() []*int { return []*int{&a.Status, &a.PID, &a.NextPID, &a.Strays} }

func (a Answer) encode() []byte {
	message := []byte(a.Job)
	for _, number := range a.numbers() {
		message = strconv.AppendInt(append(message, ' '), int64(*number), 10)
	}
	return message
}

var errGarbled = errors.New("its worker gave a garbled answer")

// DecodeAnswer reads one message, which may come from any user's process.
func DecodeAnswer(message []byte) (a Answer, err error) {
	words, numbers := strings.Split(string(message), " "), a.numbers()
	if len(words) <= len(numbers) {
		return Answer{}, errGarbled
	}
	a.Job = words[0]
	for i, number := range numbers {
		if *number, err = strconv.Atoi(words[i+1]); err != nil {
			return Answer{}, errGarbled
		}
	}
	return a, nil
}
