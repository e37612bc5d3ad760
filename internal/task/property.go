package task

import (
	"fmt"
	"strings"

	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
)

// A Property is a setting of a transient unit, as systemd takes it on the bus.
type Property struct {
	Name  string
	Value dbus.Variant
}

// Names of the properties that mean something outside systemd too.
const (
	// EnvironmentProperty holds KEY=value pairs that belong in Plan.Env.
	EnvironmentProperty      = "Environment"
	WorkingDirectoryProperty = "WorkingDirectory"
)

// A PropertyError says why an assignment is refused.
type PropertyError struct {
	Cause, Cure string
	// Unknown is the name, if no property has it.
	Unknown string
}

func (e *PropertyError) Error() string { return e.Cause + "; " + e.Cure }

// ParseProperty turns an assignment, as a unit file would have it, into what
// systemd 252 takes on the bus. Its error is always a *PropertyError.
func ParseProperty(assignment string) ([]Property, error) {
	name, value, found := strings.Cut(assignment, "=")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if !found {
		return nil, &PropertyError{Cause: fmt.Sprintf("%q is not an assignment", assignment), Cure: "write NAME=VALUE, as in property=MemoryMax=50M"}
	}
	if cure, reserved := reservedProperty(name); reserved {
		return nil, &PropertyError{Cause: fmt.Sprintf("the daemon sets %s itself", name), Cure: cure}
	}
	for _, kind := range propertyKinds() {
		for known := range strings.FieldsSeq(kind.names) {
			if strings.EqualFold(known, name) {
				return kind.convert(known, value)
			}
		}
	}
	return nil, &PropertyError{
		Cause:   fmt.Sprintf("the property %q is not supported", name),
		Cure:    "see acpid-rules(5) for the list, or put it in a unit file and use unit=",
		Unknown: name,
	}
}

// PropertyNames lists the names that ParseProperty takes.
func PropertyNames() []string {
	var names []string
	for _, kind := range propertyKinds() {
		names = append(names, strings.Fields(kind.names)...)
	}
	return names
}

func reservedProperty(name string) (cure string, reserved bool) {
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

// A propertyKind is a group of properties with one syntax and one bus type.
type propertyKind struct {
	names string
	valueSyntax
}

func (k propertyKind) convert(name, value string) ([]Property, error) {
	if value != "" && event.BusSafe(value) == value {
		if properties, valid := k.parse(name, value); valid {
			return properties, nil
		}
	}
	return nil, &PropertyError{Cause: fmt.Sprintf("%s cannot be %q", name, value), Cure: "give " + k.wants}
}

func propertyKinds() []propertyKind {
	return []propertyKind{
		{"MemoryMax MemoryHigh", amount(1, parseSize, "a size such as 50M")},
		{"MemoryMin MemoryLow MemorySwapMax", amount(0, parseSize, "a size such as 50M")},
		{"TasksMax", amount(1, parseCount, "a number")},
		{"CPUQuota", valueSyntax{"a percentage of one CPU, such as 20%", parseCPUQuota}},
		{"CPUWeight IOWeight", integer[uint64](1, 10000)},
		{"Nice", integer[int32](-20, 19)},
		{"OOMScoreAdjust", integer[int32](-1000, 1000)},
		{"IOSchedulingPriority", integer[int32](0, 7)},
		{"IOSchedulingClass", numbered(map[string]int32{"realtime": 1, "best-effort": 2, "idle": 3})},
		{"CPUSchedulingPolicy", numbered(map[string]int32{"other": int32(TimeSharing), "batch": int32(Batch), "idle": int32(Background)})},
		{"LimitNOFILE LimitNPROC", resourceLimit(parseCount, "a number")},
		{"LimitAS LimitCORE LimitFSIZE LimitMEMLOCK", resourceLimit(parseSize, "a size such as 50M")},
		{"UMask", valueSyntax{"an octal mask such as 0022", parseUMask}},
		{WorkingDirectoryProperty, valueSyntax{"an absolute path", parseFolder}},
		{EnvironmentProperty, list(`assignments such as A=1 "B=two words", with no name that starts with ACPID_`, isAssignment)},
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
