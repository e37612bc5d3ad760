package event

// Feeds that also tell a part of the machine's state.
const (
	FeedDisplays Feed = "displays"
	FeedSessions Feed = "sessions"
	// FeedThermal has no events, only the temperature.
	FeedThermal Feed = "thermal"
)

// Names of the events of displays and sessions.
const (
	DisplayConnect    Name = "display.connect"
	DisplayDisconnect Name = "display.disconnect"

	SessionLock   Name = "session.lock"
	SessionUnlock Name = "session.unlock"
	SessionIdle   Name = "session.idle"
	SessionActive Name = "session.active"
	SessionLogin  Name = "session.login"
	SessionLogout Name = "session.logout"
)

// Keys of their fields.
const (
	// FieldConnector is the kernel's name for a connector, without its card: HDMI-A-1.
	FieldConnector = "connector"
	// FieldUser is a login name.
	FieldUser = "user"
	// FieldSession is logind's id of a session.
	FieldSession = "session"
)

func stateKinds() []Kind {
	display := []string{FieldConnector}
	session := []string{FieldUser, FieldSession}
	return []Kind{
		{Name: DisplayConnect, Summary: "an external display was plugged in", Fields: display, Opposite: DisplayDisconnect, Feed: FeedDisplays},
		{Name: DisplayDisconnect, Summary: "an external display was unplugged", Fields: display, Opposite: DisplayConnect, Feed: FeedDisplays},
		{Name: SessionLock, Summary: "the active session was locked, or told to lock", Fields: session, Opposite: SessionUnlock, Feed: FeedSessions},
		{Name: SessionUnlock, Summary: "the active session was unlocked", Fields: session, Opposite: SessionLock, Feed: FeedSessions},
		{Name: SessionIdle, Summary: "the active session became idle", Fields: session, Opposite: SessionActive, Feed: FeedSessions},
		{Name: SessionActive, Summary: "the active session is in use again", Fields: session, Opposite: SessionIdle, Feed: FeedSessions},
		{Name: SessionLogin, Summary: "a user logged in", Fields: session, Opposite: SessionLogout, Feed: FeedSessions},
		{Name: SessionLogout, Summary: "a user logged out", Fields: session, Opposite: SessionLogin, Feed: FeedSessions},
	}
}

// The causes of a while= rule's tasks. They show in the history and in the action's
// environment, but are not in the catalog: no other rule or subscriber gets them.
const (
	StateBegin Name = "state.begin"
	StateEnd   Name = "state.end"
)

// Keys of their fields, beside the battery's.
const (
	// FieldHolds and FieldUnmet list the rule's conditions that hold, and that do not.
	FieldHolds = "holds"
	FieldUnmet = "unmet"
	// FieldTemperature is in degrees Celsius.
	FieldTemperature = "temperature"
)
