package pwraction

import (
	"strconv"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
)

// attributes are the third field of an action.
type attributes struct {
	queueing   task.Queueing
	scheduling *task.Scheduling
	noForward  bool
}

func (a *attributes) set(text string) (f *fault) {
	name, value, hasValue := strings.Cut(text, "=")
	name, value = strings.ToLower(trim(name)), trim(value)
	switch name {
	case "always":
		a.queueing.Always = true
	case "first":
		a.queueing.First = true
	case "noforward":
		a.noForward = true
	case "queue":
		a.queueing.Priority, f = parseQueue(value)
		return f
	case "limit", "max":
		a.queueing.Limit, f = parseCount(name, value)
		return f
	case "retry", "tries":
		a.queueing.Attempts, f = parseCount(name, value)
		return f
	case "sched":
		scheduling, f := parseScheduling(value)
		a.scheduling = &scheduling
		return f
	default:
		return &fault{quote(name) + " is not an attribute", spelling.SuggestOrList(name, []string{"always", "first", "limit", "noforward", "queue", "retry", "sched"})}
	}
	if hasValue {
		return &fault{name + " takes no value", "remove the = and what follows it"}
	}
	return nil
}

func parseQueue(name string) (task.Priority, *fault) {
	switch strings.ToLower(name) {
	case "hipri":
		return task.High, nil
	case "normal":
		return task.Normal, nil
	default:
		return task.AsSent, &fault{"there is no queue " + quote(name), "write queue=hipri or queue=normal"}
	}
}

func parseCount(name, value string) (int, *fault) {
	n, err := strconv.ParseInt(value, 10, 32)
	if err != nil || n < 1 {
		return 0, &fault{name + " needs a number of 1 or more, not " + quote(value), "write it as " + name + "=3, or leave it out for no limit"}
	}
	return int(n), nil
}
