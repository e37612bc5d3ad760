package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/pflag"

	"acpid-ng/dbus"
	"acpid-ng/internal/task"
	"acpid-ng/rules/config"
	"acpid-ng/service"
)

// procEvents is the event file of kernels before 3.12.
const procEvents = "/proc/acpi/event"

type settings struct {
	service.Options
	pidFile               pidFile
	logPath               string
	debug                 int
	foreground, netlink   bool
	help, version, reload bool
}

func defineFlags() (*settings, *pflag.FlagSet) {
	s := &settings{Options: service.Options{Rules: config.Default(), Runner: service.RunnerAuto, Bus: dbus.Auto}}
	s.Socket.Mode = 0o666
	flags := pflag.NewFlagSet("acpid", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.SortFlags = false
	s.Rules.AddFlags(flags)
	flags.BoolVar(&s.Rules.User, "user", false, "run this user's own rules, on the events of the system's daemon")
	flags.StringVarP(&s.EventFile, "eventfile", "e", "", "read event lines from `FILE` instead of the kernel")
	flags.BoolVarP(&s.netlink, "netlink", "n", false, "read netlink and the input layer, even with an event file")
	flags.BoolVarP(&s.ThinkPadMute, "tpmutefix", "t", false, "report the mute key as some ThinkPads need")
	flags.StringVarP(&s.LockFile, "lockfile", "L", "/var/lock/acpid", "discard events while `FILE` exists")
	flags.Var(&s.Runner, "runner", "run actions by `HOW`: auto, systemd or direct")
	flags.BoolVar(&s.Serial, "serial", false, "run all actions strictly one at a time")
	flags.Var(&s.Bus, "bus", "publish on `BUS`: auto, system, session or none")
	flags.StringVarP(&s.Socket.Path, "socketfile", "s", "/var/run/acpid.socket", "serve clients at `FILE`")
	flags.BoolVarP(&s.NoSocket, "nosocket", "S", false, "serve no socket")
	flags.StringVarP(&s.Socket.Group, "socketgroup", "g", "", "give the socket to `GROUP`")
	flags.FuncP("socketmode", "m", "give the socket the octal `MODE` (default 0666)", s.setSocketMode)
	flags.IntVarP(&s.Socket.MaxClients, "clientmax", "C", 256, "serve at most `N` clients that are not root")
	flags.BoolVarP(&s.foreground, "foreground", "f", false, "stay in the foreground, and log to standard error")
	flags.StringVarP((*string)(&s.pidFile), "pidfile", "p", "/var/run/acpid.pid", "in the background, write the process id to `FILE`")
	flags.BoolVarP(&s.LogEvents, "logevents", "l", false, "log every event and match; -l FILE is --logfile")
	flags.StringVar(&s.logPath, "logfile", "", "write the log, with events, and the actions' output to `FILE`")
	flags.CountVarP(&s.debug, "debug", "d", "log everything, and stay in the foreground")
	flags.BoolVar(&s.reload, "reload", false, "have the running daemon reload its rules, and wait for it")
	flags.BoolVarP(&s.version, "version", "v", false, "print the version")
	flags.BoolVarP(&s.help, "help", "h", false, "print this help")
	return s, flags
}

func usage() string {
	_, flags := defineFlags()
	return "Usage: acpid [OPTION]...\nRun rules on power and device events, and pass the events on.\n\n" + flags.FlagUsages()
}

func parseFlags(args []string) (*settings, error) {
	s, flags := defineFlags()
	args, err := modernize(args, flags)
	if err == nil {
		err = flags.Parse(args)
	}
	if err == nil && s.Rules.User {
		err = s.useUserDefaults(flags)
	}
	if err != nil {
		return nil, err
	}
	if s.Socket.MaxClients < 0 {
		return nil, errors.New("--clientmax cannot be negative")
	}
	s.foreground = s.foreground || s.debug > 0
	if s.foreground || s.pidFile == os.DevNull {
		s.pidFile = ""
	}
	s.LogEvents = s.LogEvents || s.debug > 0 || s.logPath != ""
	// Old option files name the default, which today's kernels lack.
	if s.EventFile == "" && !s.Rules.User || s.EventFile == procEvents {
		s.EventFile = ""
		if _, err := os.Stat(procEvents); err == nil {
			s.EventFile = procEvents
		}
	}
	if s.netlink {
		s.EventFile = ""
	}
	return s, nil
}

// useUserDefaults changes what the flags have not set. A user's daemon has a socket only if it is given one.
func (s *settings) useUserDefaults(flags *pflag.FlagSet) error {
	if !flags.Changed("socketfile") {
		s.Socket.Path, s.NoSocket = service.UserSocket(), true
	}
	if !flags.Changed("pidfile") {
		s.pidFile = pidFile(filepath.Join(task.UserRuntimeDir(), "acpid.pid"))
	}
	if s.Bus == dbus.Auto {
		s.Bus = dbus.Session
	}
	return s.Rules.ForUser(flags)
}

// anchorPaths makes the paths absolute, and leaves the working folder free to
// be unmounted.
func (s *settings) anchorPaths() error {
	for _, path := range []*string{
		&s.Rules.EventsDir.Name, &s.Rules.DevdConf.Name, &s.Rules.ApmdConf.Name, &s.Rules.PwrActions.Name, &s.Rules.PwrEvents.Name,
		&s.EventFile, &s.LockFile, &s.Socket.Path, (*string)(&s.pidFile), &s.logPath,
	} {
		if *path == "" {
			continue
		}
		absolute, err := filepath.Abs(*path)
		if err != nil {
			return err
		}
		*path = absolute
	}
	return os.Chdir("/")
}

func (s *settings) setSocketMode(text string) error {
	mode, err := strconv.ParseUint(text, 8, 12)
	if err != nil {
		return errors.New("give an octal mode such as 0660")
	}
	s.Socket.Mode = fs.FileMode(mode).Perm()
	return nil
}
