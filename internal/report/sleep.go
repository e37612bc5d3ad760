package report

// A SleepPlan is acpictl power's notice of a sleep that it is about to ask for.
type SleepPlan struct {
	Kind string
	// Rule and Token are what the caller found in its environment, and may be empty.
	Rule, Token string

	// The bus vouches for the rest. Caller is the unique name of the connection.
	Caller     string
	UID        uint32
	Privileged bool
}
