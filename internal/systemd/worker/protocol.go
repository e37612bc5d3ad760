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
type Request struct {
	Job, Input string
	// CountStrays asks for Answer.Strays, at some cost in speed.
	CountStrays bool
}

const countStrays = " strays"

// Encode returns one message.
func (r Request) Encode() []byte {
	if r.CountStrays {
		r.Job += countStrays
	}
	return []byte(r.Job + "\n" + r.Input)
}

func decodeRequest(message []byte) (r Request) {
	r.Job, r.Input, _ = strings.Cut(string(message), "\n")
	r.Job, r.CountStrays = strings.CutSuffix(r.Job, countStrays)
	return r
}

// An Answer tells how a job ended.
type Answer struct {
	Job string
	// Status is the exit status, or 128 plus the signal that killed the shell.
	Status int
	// Shell is the job's PID. While it ran, the kernel gave out those past After, up to Last.
	// Spare, the next job's shell, may be among them.
	Shell, After, Last, Spare int
	// Strays is not 0 if jobs have left processes running.
	Strays int
}

func (a *Answer) numbers() []*int {
	return []*int{&a.Status, &a.Shell, &a.After, &a.Last, &a.Spare, &a.Strays}
}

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
