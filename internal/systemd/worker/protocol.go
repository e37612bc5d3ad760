// Package worker is the program that runs a rule's actions one after another in
// a unit, and the messages that it exchanges with the daemon over a stream. A worker
// outlives an upgrade, so the daemon must understand those of every release.
package worker

import (
	"bufio"
	"errors"
	"io"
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
	// GroupSignals are those that a head start's shell ignores, since its job may send them to their process group.
	GroupSignals = "HUP INT QUIT TERM"
	// MaxRequest is less than a socket takes without waiting.
	MaxRequest = 32 << 10
	// MaxAnswer bounds an encoded Answer.
	MaxAnswer = 256
	// NotRun is the Status of a job that the worker never got.
	NotRun = -1
)

// A Request has the worker give Input to a shell.
type Request struct {
	Job, Input string
	// CountStrays asks for Answer.Strays, at some cost in speed.
	CountStrays bool
	// Subshell lets the job run in a subshell of a shell that other jobs use too. It rules out CountStrays.
	Subshell bool
}

const (
	runVerb, countVerb = "run", "count"
	// queryVerb makes a Query a command for a shell too.
	queryVerb = "echo"
	// subshellWord ends a request's line, where the workers of earlier releases ignore it.
	subshellWord = "subshell"
)

// Encode returns a line with the size of the input, and the input.
func (r Request) Encode() []byte {
	verb := runVerb
	if r.CountStrays {
		verb = countVerb
	}
	line := verb + " " + r.Job + " " + strconv.Itoa(len(r.Input))
	if r.Subshell {
		line += " " + subshellWord
	}
	return []byte(line + "\n" + r.Input)
}

// Query asks again how a job ended. A unit's shell that still waits for its first job answers NotRun.
func Query(job string) []byte {
	return append([]byte(queryVerb+" "), Answer{Job: job, Status: NotRun}.encode()...)
}

// PacketQuery is Query for the workers of earlier releases, whose sockets carry packets.
func PacketQuery(job string) []byte { return []byte(job + "\n") }

// readRequest gives a Query no Input. It skips the rest of one that the unit's shell has read in part.
func readRequest(stream *bufio.Reader) (Request, error) {
	for {
		line, err := stream.ReadString('\n')
		switch words := strings.Fields(line); {
		case err != nil:
			return Request{}, err
		case len(words) < 3:
		case words[0] == queryVerb:
			return Request{Job: words[1]}, nil
		case words[0] == runVerb || words[0] == countVerb:
			size, _ := strconv.ParseUint(words[2], 10, 16)
			input := make([]byte, size)
			_, err := io.ReadFull(stream, input)
			return Request{words[1], string(input), words[0] == countVerb, words[len(words)-1] == subshellWord}, err
		}
	}
}

// An Answer tells how a job ended.
type Answer struct {
	Job string
	// Status is the exit status, or 128 plus the signal that killed the shell.
	Status int
	// Shell is the PID of the job's own shell, if it had one. While it ran, the kernel gave out those past After, up to Last.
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
	return append(message, '\n')
}

var errGarbled = errors.New("its worker gave a garbled answer")

// DecodeAnswer reads the first line of a message, which may come from any user's process.
func DecodeAnswer(message []byte) (a Answer, err error) {
	line, _, _ := strings.Cut(string(message), "\n")
	words, numbers := strings.Split(line, " "), a.numbers()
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
