//go:build laptop

package vm

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"time"
)

// asUser wraps a shell command so that the unprivileged account `user` runs it.
func asUser(command string) string { return as("user", command) }

func as(name, command string) string {
	return "cd / && setpriv --reuid=" + name + " --regid=" + name + " --init-groups --reset-env bash -c '" +
		strings.ReplaceAll(command, "'", `'\''`) + "'"
}

func shell(command string) *exec.Cmd {
	return exec.Command("bash", "-e", "-c", command)
}

// try runs a shell command as root and returns its trimmed standard output.
// The error wraps an *exec.ExitError, and quotes standard error.
func (l *laptop) try(command string) (string, error) {
	var stderr bytes.Buffer
	cmd := shell(command)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, &stderr)
	}
	return strings.TrimSpace(string(stdout)), err
}

// run is try for a command that must succeed.
func (l *laptop) run(command string) string {
	l.t.Helper()
	output, err := l.try(command)
	if err != nil {
		l.t.Fatalf("%s: %v\n%s", command, err, output)
	}
	return output
}

// checkOutput compares a command's output, whatever its exit status, and lets the test go on.
func (l *laptop) checkOutput(command, want string) {
	l.t.Helper()
	if got, err := l.try(command); got != want {
		l.t.Errorf("%s printed %q (error: %v), want %q", command, got, err, want)
	}
}

// waitForOutput repeats a command until it prints want, whatever its exit status.
func (l *laptop) waitForOutput(command, want string) {
	l.t.Helper()
	var got string
	var err error
	if !eventually(func() bool { got, err = l.try(command); return got == want }) {
		l.t.Fatalf("%s still prints %q (error: %v), want %q", command, got, err, want)
	}
}

// runAtEnd runs a command when the test ends. The last one asked for runs first.
// It may fail, since what it cleans up may be ending by itself.
func (l *laptop) runAtEnd(command string) {
	l.t.Cleanup(func() {
		if _, err := l.try(command); err != nil {
			l.t.Logf("%s: %v", command, err)
		}
	})
}

// stream reads lines from a socket or a command. It reads only when asked, as a paused client would.
type stream struct {
	l      *laptop
	source interface{ SetReadDeadline(time.Time) error }
	lines  *bufio.Reader
}

// connect returns a client of /run/acpid.socket, once the daemon has accepted it.
func (l *laptop) connect() *stream {
	l.t.Helper()
	conn, err := net.Dial("unix", "/run/acpid.socket")
	l.must(err)
	l.t.Cleanup(func() { conn.Close() })
	client := &stream{l, conn, bufio.NewReader(conn)}
	l.waitFor("the daemon to accept a client", func() bool {
		// Recv-Q of a listening socket counts the connections that wait.
		return l.run("ss --no-header --unix --listening src /run/acpid.socket | awk '{print $3}'") == "0"
	})
	return client
}

// background starts a shell command, and kills it with its children when the test ends.
// The stream carries its standard output and standard error.
func (l *laptop) background(command string) *stream {
	l.t.Helper()
	reader, writer, err := os.Pipe()
	l.must(err)
	defer writer.Close()
	cmd := shell(command)
	cmd.Stdout, cmd.Stderr = writer, writer
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	l.must(cmd.Start())
	l.t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // It may have ended by itself.
		_ = cmd.Wait()
		reader.Close()
	})
	return &stream{l, reader, bufio.NewReader(reader)}
}

// next returns the next line without its newline, or io.EOF once the other end has closed.
func (s *stream) next() (string, error) {
	if err := s.source.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return "", err
	}
	line, err := s.lines.ReadString('\n')
	return strings.TrimSuffix(line, "\n"), err
}

// readUntil returns the lines up to and including the first that matches a regular expression.
func (s *stream) readUntil(pattern string) []string {
	s.l.t.Helper()
	wanted := regexp.MustCompile(pattern)
	var lines []string
	for {
		line, err := s.next()
		if err != nil {
			s.l.t.Fatalf("no line matches %q: %v, after %q", pattern, err, lines)
		}
		lines = append(lines, line)
		if wanted.MatchString(line) {
			return lines
		}
	}
}
