// Acpid is the power and device event daemon. See docs/acpid.md.
package main

import (
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"syscall"

	"github.com/coreos/go-systemd/v22/journal"

	"acpid-ng/cmd/acpid/internal/background"
	"acpid-ng/cmd/internal/daemonflags"
	"acpid-ng/internal/event"
	"acpid-ng/internal/logging"
	"acpid-ng/internal/version"
	"acpid-ng/service"
	"acpid-ng/units/worker"
)

func main() {
	// The daemon's program stands in for a worker's that is missing.
	if worker.Accepts(os.Args[1:]) {
		os.Exit(worker.Main(os.Args[1:]))
	}
	hideInheritedFiles()
	parent := background.FindParent()
	status, err := run(os.Args[1:], parent)
	if err != nil {
		parent.Tell(err)
		fmt.Fprintln(os.Stderr, "acpid:", event.Printable(err.Error()))
		status = 1
	}
	os.Exit(status)
}

func run(args []string, parent *background.Parent) (int, error) {
	s, err := daemonflags.Parse(args)
	switch {
	case err != nil:
		return 1, fmt.Errorf("%w; see acpid --help", err)
	case s.Help:
		fmt.Print(daemonflags.Usage())
		return 0, nil
	case s.Version:
		fmt.Println("acpid-ng", version.Version)
		return 0, nil
	case s.OnlyAccess != "":
		s.Socket.Path = s.OnlyAccess
		return 0, service.PrepareSocket(s.Socket)
	case s.Reload:
		summary, err := service.RequestReload(s.Socket.Path)
		if err == nil {
			fmt.Println(summary)
		}
		return 0, err
	case !s.Foreground && parent == nil && !supervised():
		return 0, background.Spawn()
	default:
		return serve(s, parent)
	}
}

// hideInheritedFiles keeps a caller's locks and pipes from the background
// process and from actions, which would hold them open.
func hideInheritedFiles() {
	open, _ := os.ReadDir("/proc/self/fd")
	for _, entry := range open {
		if fd, _ := strconv.Atoi(entry.Name()); fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

// supervised reports whether a service manager expects this very process to stay.
func supervised() bool {
	return service.ListenerOnStdin() || os.Getenv("NOTIFY_SOCKET") != "" || os.Getenv("LISTEN_PID") == strconv.Itoa(os.Getpid())
}

func serve(s *daemonflags.Settings, parent *background.Parent) (status int, err error) {
	// A panic then ends in SIGABRT, after which the unit restarts.
	debug.SetTraceback("crash")
	// The daemon's work is small and serial. Waking a second CPU takes longer than
	// an event does, and a larger heap would only stay resident.
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(50)
	syscall.Umask(0o077)
	if err := s.AnchorPaths(); err != nil {
		return 1, err
	}
	if err := openLog(s); err != nil {
		return 1, err
	}
	defer s.Log.Close()
	defer pidFile(s.PIDFile).remove()
	s.Ready = func() error {
		err := pidFile(s.PIDFile).write()
		if err == nil {
			parent.Tell(nil)
		}
		return err
	}
	return service.Run(s.Options)
}

func openLog(s *daemonflags.Settings) (err error) {
	target := logging.Syslog()
	toJournal, _ := journal.StderrIsJournalStream()
	switch {
	case s.LogPath != "":
		if s.LogFile, err = os.OpenFile(s.LogPath, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
			return fmt.Errorf("cannot open the log file: %w", err)
		}
		target = logging.Stream(s.LogFile, true)
	case toJournal:
		target = logging.Journal()
	case s.Foreground:
		target = logging.Stream(os.Stderr, false)
	}
	level := slog.LevelInfo
	if s.Debug > 0 {
		level = slog.LevelDebug
	}
	s.Log = logging.New(target, level)
	return nil
}
