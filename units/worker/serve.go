package worker

import (
	"bufio"
	"os"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A server runs the jobs that come over its socket.
type server struct {
	socket *os.File
	output *relay
	group  jobGroup
	spare  *shell
	last   Answer
}

func serve(output *relay) int {
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	_ = os.Unsetenv("JOURNAL_STREAM")
	// What jobs leave running becomes our children, so that we see it.
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	_ = syscall.SetNonblock(syscall.Stdin, true)
	s := &server{socket: os.NewFile(uintptr(syscall.Stdin), "socket"), output: output}
	s.group.obeySignals(func() { _ = syscall.Shutdown(syscall.Stdin, syscall.SHUT_RD) })
	defer s.dismissSpare()

	for requests := bufio.NewReader(s.socket); ; {
		request, err := readRequest(requests)
		if err != nil {
			return 0
		}
		switch request.Verb {
		case Set, SetDefault:
			setVariable(request)
		case query:
			err = s.answerQuery(request.Job)
		case Run, RunAndCount:
			s.last, err = s.run(request)
			if err == nil && !s.tell(s.last) {
				return s.last.Status
			}
			_ = s.startSpare() // The next job tries again.
		}
		if err != nil {
			complain("cannot run " + shellPath + ": " + err.Error())
			return 1
		}
	}
}

func setVariable(request Request) {
	name, value, _ := strings.Cut(request.Text, "=")
	if _, isSet := os.LookupEnv(name); !isSet || request.Verb == Set {
		_ = os.Setenv(name, value)
	}
}

// answerQuery says NotRun only once a shell waits, so that the daemon knows that the unit works.
func (s *server) answerQuery(job string) error {
	if job == s.last.Job {
		s.tell(s.last)
		return nil
	}
	if err := s.startSpare(); err != nil {
		return err
	}
	s.tell(Answer{Job: job, Status: NotRun, NextShell: s.spare.pid})
	return nil
}

func (s *server) tell(answer Answer) (sent bool) {
	_, err := s.socket.Write(answer.encode())
	return err == nil
}
