package units

import (
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"sync"

	"acpid-ng/internal/task"
)

// withheld begins the variables that an action does not inherit. It has a PATH of its own,
// and would take the others to be about its event or its unit.
var withheld = strings.Fields(`PATH= ACPID_ INVOCATION_ID= SYSTEMD_EXEC_PID= JOURNAL_STREAM= NOTIFY_SOCKET= WATCHDOG_PID= WATCHDOG_USEC=
	FDSTORE= LISTEN_PID= LISTEN_PIDFDID= LISTEN_FDS= LISTEN_FDNAMES= MEMORY_PRESSURE_WATCH= MEMORY_PRESSURE_WRITE=
	RUNTIME_DIRECTORY= STATE_DIRECTORY= CACHE_DIRECTORY= LOGS_DIRECTORY= CREDENTIALS_DIRECTORY=`)

// Environment is the part of the daemon's that its actions inherit.
func Environment() []string {
	return slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return slices.ContainsFunc(withheld, func(start string) bool { return strings.HasPrefix(pair, start) })
	})
}

var daemonPath = sync.OnceValue(func() string { return strings.Join(task.SearchPath(), ":") })

// Path is the value of the job's PATH, unless its Env has one.
func (j *Job) Path() string {
	if j.ToolDir == "" {
		return daemonPath()
	}
	return strings.Join(task.SearchPath(j.ToolDir), ":")
}

// Home is the home folder of the daemon's own user. systemd tells it to neither
// the daemon nor any other service without a User=.
func Home() string {
	uid := os.Geteuid()
	if entry, err := user.LookupId(strconv.Itoa(uid)); err == nil && entry.HomeDir != "" {
		return entry.HomeDir
	}
	if uid == 0 {
		return "/root"
	}
	return "/"
}
