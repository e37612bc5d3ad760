package worker

import (
	"bytes"
	"os"
	"strconv"
	"syscall"
	"time"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/text/shell"
)

const (
	// longJob is how long a job's orphans may go unreaped. After that the worker waits for the shell itself.
	longJob = time.Second
	// maxSubshellInput still fits in a socket when quoting has made it four times as long.
	maxSubshellInput = MaxRequest / 4
	// maxStatus has room for three digits and the line's end.
	maxStatus = 4
)

// InSubshell returns a command that runs a job's input in a subshell, and prints its status.
// The job writes only to the shell's standard error.
func InSubshell(input string) string {
	// eval keeps a syntax error to the job. In other errors dash names the eval, unless they are in a function.
	// Its body is an if, which a stray brace cannot close.
	const evaluate = `if test "$BASH_VERSION"; then SECONDS=0; eval "$1"; else eval "acpid_action() if :; then $1 fi" && acpid_action; fi`
	// The trap undoes that of a head start.
	job := "trap - " + GroupSignals + "; exec </dev/null >&3 2>&3 3>&-; set -- " + shell.Quote(input) + "; " + evaluate
	// The waiting shell would name a signal that ends the job, as if the job had printed that.
	return "{ (" + job + "); echo $?; } 3>&2 2>/dev/null"
}

// runInSubshell saves starting a shell, which is most of a short job's cost. The shell stays as the spare
// unless the job leaves a process in its group, where the next job's signals would reach it.
func (s *server) runInSubshell(input string) (status int, err error) {
	sh, err := s.start(InSubshell(input) + " >&0\n")
	if err != nil {
		return 0, err
	}
	status, told := sh.awaitStatus()
	if !told {
		return s.awaitExit(sh)
	}
	s.jobEnded()
	if s.subshells = !s.hasChildBeside(sh.pid); s.subshells {
		s.spare = sh
	} else {
		sh.close()
	}
	return status, nil
}

// awaitStatus gives up if the shell dies or the job is long.
func (sh *spareShell) awaitStatus() (status int, told bool) {
	if sh.polled == nil {
		_ = syscall.SetNonblock(sh.socket, true)
		sh.polled = os.NewFile(uintptr(sh.socket), "shell")
	}
	_ = sh.polled.SetReadDeadline(time.Now().Add(longJob))
	var line [maxStatus]byte
	size, _ := rawcall.Conn{Socket: sh.polled}.Read(line[:])
	return parseStatus(line[:size])
}

// awaitExit has the shell exit after its job. If a signal ends it first, that is the job's status.
func (s *server) awaitExit(sh *spareShell) (status int, err error) {
	defer sh.close()
	_ = syscall.Shutdown(sh.socket, syscall.SHUT_WR)
	status, err = s.wait(sh.pid)
	var line [maxStatus]byte
	size, _ := rawcall.Read(sh.socket, line[:])
	if ofJob, told := parseStatus(line[:size]); told {
		status = ofJob
	} else if status < signalled {
		// The shell's own complaint, as of a limit on processes, is muted.
		_, _ = os.Stderr.WriteString(shellPath + " cannot start a subshell for the action\n")
	}
	return status, err
}

func parseStatus(line []byte) (status int, ok bool) {
	status, err := strconv.Atoi(string(bytes.TrimSpace(line)))
	return status, err == nil
}

// hasChildBeside also counts those that have ended.
func (s *server) hasChildBeside(pid int) bool {
	var buffer [32]byte
	children := string(bytes.TrimSpace(buffer[:rawcall.ReadStart(s.childrenFile, buffer[:])]))
	// The shell is on this list only if the main thread has started it.
	return children != "" && children != strconv.Itoa(pid)
}
