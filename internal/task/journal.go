package task

import (
	"strconv"
	"strings"
)

// The names by which a step's output is found in the journal.
const (
	// JournalIdentifier is on every line that a shell step prints.
	JournalIdentifier = "acpid-action"
	// UnitPrefix begins the name of every shell step's unit.
	UnitPrefix = "acpid-action-"
	// OutputHeading and the unit's name make the first line of a step that has a
	// User. Unless the writer is root, journald cannot tell the unit of a line
	// whose writer has already exited.
	OutputHeading = "Output of "
)

// TokenVariable names the environment variable by which acpictl tells the
// daemon which task it is part of.
const TokenVariable = "ACPID_TASK"

// RuleVariable holds the name of an action's rule.
const RuleVariable = "ACPID_RULE"

const userMark = ".uid"

// UserMark goes before ".service" in the unit name of a step that has a User.
// A reader of the journal believes an OutputHeading only if that uid wrote it.
func UserMark(uid uint32) string { return userMark + strconv.FormatUint(uint64(uid), 10) }

// MarkedUID returns the decimal uid in a unit's UserMark, or "" if it has none.
func MarkedUID(unit string) string {
	// A rule's name may look like a mark, but ends before the last dash.
	unique := unit[strings.LastIndexByte(unit, '-')+1:]
	_, uid, _ := strings.Cut(strings.TrimSuffix(unique, ".service"), userMark)
	return uid
}
