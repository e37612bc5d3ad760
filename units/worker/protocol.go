// Package worker is the program that runs a rule's actions one after another in a unit,
// each in a fresh shell, and the lines that it exchanges with the daemon over a socket.
//
// A worker outlives an upgrade. So Query, and the first two words of an Answer, must
// stay as every release has them.
package worker

import (
	"bufio"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"syscall"
)

// Signals for the worker itself.
const (
	// StopSignal sends SIGTERM to the running job's process group, and ends the worker after that job.
	// SIGTERM does not end it, since the daemon sends that to the whole unit and follows it with KillSignal.
	StopSignal = syscall.SIGUSR1
	// KillSignal sends SIGKILL to the last job's process group, and ends the worker.
	KillSignal = syscall.SIGUSR2
)

// A Verb says what a Request asks for.
type Verb string

const (
	// Run gives the text to a shell. The worker answers when that has exited.
	Run Verb = "run"
	// RunAndCount is Run, but also sets Answer.Strays. The next shell then starts only after the job.
	RunAndCount Verb = "count"
	// Set puts the text, NAME=value, into the shells' environment.
	Set Verb = "set"
	// SetDefault is Set for a name that the unit's own environment lacks.
	SetDefault Verb = "default"
	// query is also a command that answers, as a unit of release c11a4f7 begins as a shell.
	query Verb = "echo"
)

// A Request is one line to the worker.
type Request struct {
	Verb      Verb
	Job, Text string
}

// Query asks how a job ended. The worker remembers its last one.
func Query(job string) Request { return Request{query, job, strconv.Itoa(NotRun)} }

// Encode begins with a line break, which ends a request that a crash has cut off.
func (r Request) Encode() []byte {
	return []byte("\n" + string(r.Verb) + " " + r.Job + " " + strconv.Quote(r.Text) + "\n")
}

// readRequest skips the lines that lack their closing quote.
func readRequest(stream *bufio.Reader) (Request, error) {
	for {
		line, err := stream.ReadString('\n')
		if err != nil {
			return Request{}, err
		}
		verb, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		job, quoted, _ := strings.Cut(rest, " ")
		text, err := strconv.Unquote(quoted)
		if err == nil {
			return Request{Verb(verb), job, text}, nil
		}
	}
}

const (
	// NotRun is the Status of a job that the worker never got, or got after a stop.
	NotRun = -1
	// MaxAnswer bounds an encoded Answer.
	MaxAnswer = 256
)

// An Answer tells how a job ended.
type Answer struct {
	Job string
	// Status is the exit status, or 128 plus the signal that killed the shell.
	Status int
	// Strays is set if jobs have left processes running.
	Strays bool
	// NextShell comes with NotRun. It is the PID of the shell that waits for the next job.
	NextShell int
}

func (a Answer) encode() []byte { return fmt.Appendln(nil, a.Job, a.Status, a.Strays, a.NextShell) }

// DecodeAnswer reads the first line of a message, which may come from any user's process.
func DecodeAnswer(message []byte) (Answer, error) {
	var a Answer
	words, _ := fmt.Sscanln(string(message), &a.Job, &a.Status, &a.Strays, &a.NextShell)
	if words < 2 {
		return Answer{}, errors.New("its worker gave a garbled answer")
	}
	return a, nil
}
