package logind

import (
	"acpid-ng/dbus/internal/sessions"
	"acpid-ng/internal/source"
)

// OpenSessions returns the feed of logind's sessions. It has a connection of its own,
// so that nothing is left of it once it is closed.
func OpenSessions(env source.Env) source.Source { return sessions.Open(env, locksName) }
