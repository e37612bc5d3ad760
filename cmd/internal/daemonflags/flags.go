// Package daemonflags reads acpid's command line, for the daemon itself and for
// acpictl, which has to know what a stopped service would load.
package daemonflags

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
	"acpid-ng/service/clients"
)

// procEvents is the event file of kernels before 3.12.
const procEvents = "/proc/acpi/event"

// Settings are what a command line asks for.
type Settings struct {
	service.Options
	// PIDFile is empty for none.
	PIDFile string
	LogPath string
	// OnlyAccess is the socket to which -g and -m are applied in place of a start.
	OnlyAccess            string
	Debug                 int
	Foreground, netlink   bool
	Help, Version, Reload bool
}

func defineFlags() (*Settings, *pflag.FlagSet) {
	s := &Settings{Options: service.Options{Rules: config.Default(), Runner: service.RunnerAuto, Bus: dbus.Auto}}
	s.Socket.Mode = clients.UnsetMode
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
	flags.StringVar(&s.OnlyAccess, "only-access", "", "apply -g and -m to the existing socket `FILE`, and exit")
	flags.IntVarP(&s.Socket.MaxClients, "clientmax", "C", 256, "serve at most `N` clients that are not root")
	flags.BoolVarP(&s.Foreground, "foreground", "f", false, "stay in the foreground, and log to standard error")
	flags.StringVarP(&s.PIDFile, "pidfile", "p", "/var/run/acpid.pid", "in the background, write the process id to `FILE`")
	flags.BoolVarP(&s.LogEvents, "logevents", "l", false, "log every event and match; -l FILE is --logfile")
	flags.StringVar(&s.LogPath, "logfile", "", "write the log, with events, and the actions' output to `FILE`")
	flags.CountVarP(&s.Debug, "debug", "d", "log everything, and stay in the foreground")
	flags.BoolVar(&s.Reload, "reload", false, "have the running daemon reload its rules, and wait for it")
	flags.BoolVarP(&s.Version, "version", "v", false, "print the version")
	flags.BoolVarP(&s.Help, "help", "h", false, "print this help")
	return s, flags
}

// Usage is the text of --help.
func Usage() string {
	_, flags := defineFlags()
	return "Usage: acpid [OPTION]...\nRun rules on power and device events, and pass the events on.\n\n" + flags.FlagUsages()
}

// Parse reads the arguments after the program's name. Paths stay as they are given.
func Parse(args []string) (*Settings, error) {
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
	s.Foreground = s.Foreground || s.Debug > 0
	if s.Foreground || s.PIDFile == os.DevNull {
		s.PIDFile = ""
	}
	s.LogEvents = s.LogEvents || s.Debug > 0 || s.LogPath != ""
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
func (s *Settings) useUserDefaults(flags *pflag.FlagSet) error {
	if !flags.Changed("socketfile") {
		s.Socket.Path, s.NoSocket = service.UserSocket(), true
	}
	if !flags.Changed("pidfile") {
		s.PIDFile = filepath.Join(task.UserRuntimeDir(), "acpid.pid")
	}
	if s.Bus == dbus.Auto {
		s.Bus = dbus.Session
	}
	return s.Rules.ForUser(flags)
}

func (s *Settings) paths() []*string {
	return []*string{
		&s.Rules.EventsDir.Name, &s.Rules.DevdConf.Name, &s.Rules.ApmdConf.Name, &s.Rules.PwrActions.Name, &s.Rules.PwrEvents.Name,
		&s.EventFile, &s.LockFile, &s.Socket.Path, &s.PIDFile, &s.LogPath,
	}
}

// AnchorPaths makes the paths absolute, and leaves the working folder free to
// be unmounted.
func (s *Settings) AnchorPaths() error {
	for _, path := range s.paths() {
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

func (s *Settings) setSocketMode(text string) error {
	mode, err := strconv.ParseUint(text, 8, 12)
	if err != nil {
		return errors.New("give an octal mode such as 0660")
	}
	s.Socket.Mode = fs.FileMode(mode).Perm()
	return nil
}
