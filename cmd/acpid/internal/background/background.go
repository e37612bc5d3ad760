// Package background does what fork does for a classic daemon: the program
// starts itself again in a new session, and waits to hear how that went.
package background

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
)

const (
	childMark = "ACPID_BACKGROUND_CHILD"
	reportFD  = 3
	started   = "\x00"
)

// Spawn starts the background process, and returns when it has started up or
// with the reason why it could not.
func Spawn() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reader.Close()
	child := exec.Cmd{
		Path: program, Args: os.Args, Env: append(os.Environ(), childMark+"=1"),
		ExtraFiles:  []*os.File{writer},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	err = child.Start()
	_ = writer.Close()
	if err != nil {
		return err
	}
	report, err := io.ReadAll(reader)
	if err != nil || string(report) == started {
		return err
	}
	if _ = child.Wait(); len(report) == 0 {
		return fmt.Errorf("the daemon ended while starting (%v); run it with -f to see why", child.ProcessState)
	}
	return errors.New(string(report))
}

// A Parent waits in Spawn. A nil Parent ignores what it is told.
type Parent struct{ report *os.File }

// FindParent returns the process that spawned this one, if one did.
func FindParent() *Parent {
	if os.Getenv(childMark) == "" {
		return nil
	}
	_ = os.Unsetenv(childMark)
	syscall.CloseOnExec(reportFD)
	return &Parent{os.NewFile(reportFD, "parent")}
}

// Tell ends the parent's wait: with success if err is nil. Only the first call counts.
func (p *Parent) Tell(err error) {
	if p == nil {
		return
	}
	report := started
	if err != nil {
		report = err.Error()
	}
	_, _ = p.report.WriteString(report)
	_ = p.report.Close()
}
