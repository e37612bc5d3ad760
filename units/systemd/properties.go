package systemd

import (
	"log/syslog"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

const (
	// A unit's description tells the next daemon its rule and event.
	descriptionPrefix, descriptionInfix = "acpid rule ", " for "
	workerSuffix                        = " and later events"
	// maxRuleInName leaves room for the rest within a unit name's 255 bytes.
	maxRuleInName = 180
	// timeoutMargin is how long after its timeout systemd ends an action, should no
	// daemon be there to do it.
	timeoutMargin = units.KillGrace + 3*time.Second
)

func unitName(job *units.Job, unique string, where host) string {
	rule := strings.Map(func(r rune) rune {
		if r == '-' || r == '.' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' {
			return r
		}
		return '_'
	}, job.Rule)
	name := task.UnitPrefix + rule[:min(len(rule), maxRuleInName)] + "-" + unique
	if job.User != "" {
		name += task.UserMark(where.uid)
	}
	return name + ".service"
}

// host describes where a unit runs.
type host struct {
	// session is set in a user's manager, whose PATH is the user's own.
	session bool
	// ofUserDaemon gives the unit the manager's umask, and has the manager stop it before it exits.
	ofUserDaemon bool
	// user is set for a system unit that runs as someone else.
	user string
	// uid is that of the job's user, if it names one.
	uid uint32
	// home is set where the manager would give the unit none.
	home    string
	display string
	logFile string
}

func setting[T any](name string, value T) sd.Property {
	return sd.Property{Name: name, Value: dbus.MakeVariant(value)}
}

// heading returns the first line of a unit's output, if it needs one.
func heading(job *units.Job, name string, where host) string {
	if job.User == "" || where.logFile != "" {
		return ""
	}
	return task.OutputHeading + name
}

func description(job *units.Job) string {
	return descriptionPrefix + event.Printable(job.Rule) + descriptionInfix + job.Event
}

// ignoreFailure is what go-systemd calls uncleanIsFailure, although it means the reverse.
const ignoreFailure = true

func ownProperties(job *units.Job, where host, name string) []sd.Property {
	return append([]sd.Property{
		sd.PropDescription(description(job)),
		sd.PropRemainAfterExit(true),
		sd.PropExecStart([]string{units.Shell, "-s"}, ignoreFailure),
		setting("StandardInput", "data"),
		setting("StandardInputData", launcher(job, heading(job, name, where))),
		output("StandardOutput", where),
	}, commonProperties(job, where)...)
}

func workerProperties(job *units.Job, where host, command []string, socket string, quiet bool) []sd.Property {
	list := []sd.Property{
		sd.PropDescription(description(job) + workerSuffix),
		sd.PropExecStart(command, !ignoreFailure),
		setting("KillSignal", int32(worker.StopSignal)),
		setting("SuccessExitStatus", exitStatuses{Signals: []int32{int32(worker.StopSignal)}}),
		// systemd keeps both directions open only if the socket is both.
		setting("StandardInputFile", socket),
		setting("StandardOutputFile", socket),
		output("StandardError", where),
	}
	if quiet {
		list = append(list, setting("LogLevelMax", int32(syslog.LOG_NOTICE)))
	}
	return append(list, commonProperties(job, where)...)
}

type exitStatuses struct{ Codes, Signals []int32 }

// output sends one of a unit's streams to where actions write.
func output(stream string, where host) sd.Property {
	if where.logFile != "" {
		return setting(stream+"FileToAppend", where.logFile)
	}
	return setting(stream, "journal")
}

func commonProperties(job *units.Job, where host) []sd.Property {
	var env []string
	if job.ToolDir != "" || !where.session {
		env = append(env, "PATH="+job.Path())
	}
	if where.home != "" {
		env = append(env, "HOME="+where.home)
	}
	if where.display != "" {
		env = append(env, "DISPLAY="+where.display)
	}
	list := []sd.Property{
		sd.PropType("oneshot"),
		setting("CollectMode", "inactive-or-failed"),
		// With them, a unit would wait in early boot and be refused at shutdown.
		setting("DefaultDependencies", false),
		setting("IgnoreOnIsolate", true),
		setting("Environment", env),
		// Children in the background outlive the action.
		setting("KillMode", "process"),
		setting("IgnoreSIGPIPE", false),
		setting("SyslogIdentifier", task.JournalIdentifier),
		// Otherwise a line that starts with <7> would change, or vanish.
		setting("SyslogLevelPrefix", false),
	}
	if where.ofUserDaemon {
		exit := []string{"shutdown.target"}
		list = append(list, setting("Conflicts", exit), setting("Before", exit), setting("TimeoutStopUSec", uint64(units.KillGrace.Microseconds())))
	} else {
		list = append(list, setting("UMask", uint32(0o077)))
	}
	if where.user != "" {
		list = append(list, setting("User", where.user))
	}
	if job.Timeout > 0 {
		list = append(list, setting("TimeoutStartUSec", uint64((job.Timeout+timeoutMargin).Microseconds())))
	}
	if s := job.Scheduling; s != nil {
		priority := "Nice"
		if s.Policy.Realtime() {
			priority = "CPUSchedulingPriority"
		}
		list = append(list, setting("CPUSchedulingPolicy", int32(s.Policy)), setting(priority, int32(s.Priority)))
	}
	for _, p := range job.Properties {
		list = append(list, sd.Property(p))
	}
	return list
}
