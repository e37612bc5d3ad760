package systemd

import (
	"math"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/units"
	"acpid-ng/units/worker"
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
	// workerTasks is added to TasksMax, for the worker's threads and its next shell.
	workerTasks = 8
	// leastMemory has room for the worker, which can take 5 MB, and a small action.
	leastMemory = 12 << 20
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

// workerProperties describe a oneshot, so that the end of its start job tells a later daemon of its end.
func workerProperties(job *units.Job, where host, program, name string) []sd.Property {
	to, output := worker.ToJournal, setting("StandardOutput", "journal")
	if where.logFile != "" {
		to, output = worker.ToStderr, setting("StandardOutputFileToAppend", where.logFile)
	}
	list := []sd.Property{
		sd.PropDescription(descriptionPrefix + event.Printable(job.Rule) + descriptionInfix + job.Event + workerSuffix),
		sd.PropType("oneshot"),
		sd.PropExecStart(worker.Command(program, name, to), false),
		setting("CollectMode", "inactive-or-failed"),
		// With them, a unit would wait in early boot and be refused at shutdown.
		setting("DefaultDependencies", false),
		setting("IgnoreOnIsolate", true),
		setting("Environment", environment(job, where)),
		// Children in the background outlive the action.
		setting("KillMode", "process"),
		setting("KillSignal", int32(worker.StopSignal)),
		setting("SuccessExitStatus", exitStatuses{Signals: []int32{int32(worker.StopSignal)}}),
		setting("IgnoreSIGPIPE", false),
		output,
		setting("SyslogIdentifier", worker.JournalIdentifier),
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
	return append(list, jobProperties(job)...)
}

type exitStatuses struct{ Codes, Signals []int32 }

// environment has only what any user may read.
func environment(job *units.Job, where host) (env []string) {
	if job.ToolDir != "" || !where.session {
		env = append(env, "PATH="+job.Path())
	}
	if where.home != "" {
		env = append(env, "HOME="+where.home)
	}
	if where.display != "" {
		env = append(env, "DISPLAY="+where.display)
	}
	return env
}

// jobProperties are those that the rule asks for.
func jobProperties(job *units.Job) (list []sd.Property) {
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
		switch amount, _ := p.Value.Value().(uint64); {
		case p.Name == "TasksMax" && amount < math.MaxUint64-workerTasks:
			p.Value = dbus.MakeVariant(amount + workerTasks)
		case p.Name == "MemoryMax", p.Name == "MemoryHigh":
			p.Value = dbus.MakeVariant(max(amount, leastMemory))
		}
		if addressLimits[p.Name] == "" {
			list = append(list, sd.Property(p))
		}
	}
	return list
}
