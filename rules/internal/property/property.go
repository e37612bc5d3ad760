// Package property reads the values of property=, which are settings of a
// transient unit.
package property

import (
	"fmt"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
)

// Environment names the property whose KEY=value pairs belong in a plan's Env.
const Environment = "Environment"

// An Error says why an assignment is refused.
type Error struct {
	Cause, Cure string
	// Unknown is the name, if no property has it.
	Unknown string
}

func (e *Error) Error() string { return e.Cause + "; " + e.Cure }

// Parse turns an assignment, as a unit file would have it, into what
// systemd 252 takes on the bus. Its error is always an *Error.
func Parse(assignment string) ([]task.Property, error) {
	name, value, found := strings.Cut(assignment, "=")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if !found {
		return nil, &Error{Cause: fmt.Sprintf("%q is not an assignment", assignment), Cure: "write NAME=VALUE, as in property=MemoryMax=50M"}
	}
	if cure, reserved := reservedCure(name); reserved {
		return nil, &Error{Cause: fmt.Sprintf("the daemon sets %s itself", name), Cure: cure}
	}
	for _, k := range kinds() {
		for known := range strings.FieldsSeq(k.names) {
			if !strings.EqualFold(known, name) {
				continue
			}
			if properties, valid := k.parse(known, value); valid && value != "" && event.BusSafe(value) == value {
				return properties, nil
			}
			return nil, &Error{Cause: fmt.Sprintf("%s cannot be %q", known, value), Cure: "give " + k.wants}
		}
	}
	return nil, &Error{
		Cause:   fmt.Sprintf("the property %q is not supported", name),
		Cure:    "see acpid-rules(5) for the list, or put it in a unit file and use unit=",
		Unknown: name,
	}
}

// Names lists the names that Parse takes.
func Names() []string {
	var names []string
	for _, k := range kinds() {
		names = append(names, strings.Fields(k.names)...)
	}
	return names
}

func reservedCure(name string) (cure string, reserved bool) {
	switch strings.ToLower(name) {
	case "user", "dynamicuser":
		return "use user=", true
	case "execstart", "execstartpre", "execstartpost", "execstop", "execstoppost":
		return "put the command in action=", true
	case "runtimemaxsec", "timeoutsec", "timeoutstartsec", "timeoutstopsec", "killmode", "killsignal":
		return "use timeout=", true
	case "type", "remainafterexit", "restart", "collectmode", "defaultdependencies", "description",
		"standardinput", "standardoutput", "standarderror", "syslogidentifier":
		return "write a unit file that sets it, and start that with unit=", true
	default:
		return "", false
	}
}

// A kind is a group of properties with one syntax and one bus type.
type kind struct {
	names string
	valueSyntax
}

func kinds() []kind {
	return []kind{
		{"MemoryMax MemoryHigh", amount(1, parseSize, "a size such as 50M")},
		{"MemoryMin MemoryLow MemorySwapMax", amount(0, parseSize, "a size such as 50M")},
		{"TasksMax", amount(1, parseCount, "a number")},
		{"CPUQuota", valueSyntax{"a percentage of one CPU, such as 20%", parseCPUQuota}},
		{"CPUWeight IOWeight", integer[uint64](1, 10000)},
		{"Nice", integer[int32](-20, 19)},
		{"OOMScoreAdjust", integer[int32](-1000, 1000)},
		{"IOSchedulingPriority", integer[int32](0, 7)},
		{"IOSchedulingClass", numbered(map[string]int32{"realtime": 1, "best-effort": 2, "idle": 3})},
		{"CPUSchedulingPolicy", numbered(map[string]int32{"other": int32(task.TimeSharing), "batch": int32(task.Batch), "idle": int32(task.Background)})},
		{"LimitNOFILE LimitNPROC", resourceLimit(parseCount, "a number")},
		{"LimitAS LimitCORE LimitFSIZE LimitMEMLOCK", resourceLimit(parseSize, "a size such as 50M")},
		{"UMask", valueSyntax{"an octal mask such as 0022", parseUMask}},
		{task.WorkingDirectoryProperty, valueSyntax{"an absolute path", parseFolder}},
		{Environment, list(`assignments such as A=1 "B=two words", with no name that starts with ACPID_`, isAssignment)},
		{"EnvironmentFile", valueSyntax{"an absolute path, after a - if the file may be missing", parseEnvironmentFile}},
		{"Group", valueSyntax{"a group's name", parseGroup}},
		{"SupplementaryGroups", list("names of groups", IsAccountName)},
		{"ReadWritePaths ReadOnlyPaths InaccessiblePaths", list("absolute paths, each after a - if it may be missing", isOptionalPath)},
		{"RuntimeDirectory StateDirectory CacheDirectory LogsDirectory", list("relative paths", isRelativePath)},
		{"ProtectSystem", choice("yes", "no", "full", "strict")},
		{"ProtectHome", choice("yes", "no", "read-only", "tmpfs")},
		{"ProtectProc", choice("default", "noaccess", "invisible", "ptraceable")},
		{`PrivateTmp PrivateDevices PrivateNetwork PrivateUsers PrivateIPC PrivateMounts NoNewPrivileges
			ProtectKernelTunables ProtectKernelModules ProtectKernelLogs ProtectControlGroups ProtectClock
			ProtectHostname RestrictRealtime RestrictSUIDSGID LockPersonality MemoryDenyWriteExecute`,
			valueSyntax{"yes or no", parseSwitch}},
	}
}
