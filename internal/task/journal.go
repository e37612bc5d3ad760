package task

import (
	"strconv"
	"strings"
)

// UnitPrefix begins the name of every shell step's unit.
const UnitPrefix = "acpid-action-"

// TokenVariable names the environment variable by which acpictl tells the
// daemon which task it is part of.
const TokenVariable = "ACPID_TASK"

// RuleVariable holds the name of an action's rule.
const RuleVariable = "ACPID_RULE"

const userMark = ".uid"

// UserMark goes before ".service" in the unit name of a step that has a User.
// A reader of the journal believes a line to be that step's only if that uid wrote it.
func UserMark(uid uint32) string { return userMark + strconv.FormatUint(uint64(uid), 10) }

// MarkedUID returns the decimal uid in a unit's UserMark, or "" if it has none.
func MarkedUID(unit string) string {
	// A rule's name may look like a mark, but ends before the last dash.
	unique := unit[strings.LastIndexByte(unit, '-')+1:]
	_, uid, _ := strings.Cut(strings.TrimSuffix(unique, ".service"), userMark)
	return uid
}
