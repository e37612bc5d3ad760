package pwraction

import (
	"fmt"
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
		priority, known := map[string]task.Priority{"hipri": task.High, "normal": task.Normal}[strings.ToLower(value)]
		if a.queueing.Priority = priority; !known {
			f = &fault{"there is no queue " + quote(value), "write queue=hipri or queue=normal"}
		}
	case "limit", "max":
		a.queueing.Limit, f = parseCount(name, value)
	case "retry", "tries":
		a.queueing.Attempts, f = parseCount(name, value)
	case "sched":
		a.scheduling = new(task.Scheduling)
		*a.scheduling, f = parseScheduling(value)
	default:
		f = &fault{quote(name) + " is not an attribute", spelling.SuggestOrList(name, []string{"always", "first", "limit", "noforward", "queue", "retry", "sched"})}
	}
	if hasValue && (name == "always" || name == "first" || name == "noforward") {
		return &fault{name + " takes no value", "remove the = and what follows it"}
	}
	return f
}

func parseCount(name, value string) (int, *fault) {
	n, err := strconv.ParseInt(value, 10, 32)
	if err != nil || n < 1 {
		return 0, &fault{name + " needs a number of 1 or more, not " + quote(value), "write it as " + name + "=3, or leave it out for no limit"}
	}
	return int(n), nil
}

var policies = map[string]task.Policy{
	"nice": task.TimeSharing, "ts": task.TimeSharing, "fifo": task.FIFO, "rr": task.RoundRobin,
	"0": task.TimeSharing, "1": task.FIFO, "2": task.RoundRobin, "3": task.Batch, "5": task.Background,
}

// parseScheduling reads [policy@]priority.
func parseScheduling(text string) (task.Scheduling, *fault) {
	s, sign := task.Scheduling{Policy: task.CurrentPolicy}, 1
	priority := strings.ToLower(text)
	if name, rest, named := strings.Cut(priority, "@"); named {
		name, priority = trim(name), trim(rest)
		var known bool
		if s.Policy, known = policies[name]; !known {
			return s, &fault{quote(name) + " is not a scheduling policy", "use nice, ts, rr, fifo, or one of Linux's numbers 0, 1, 2, 3 and 5"}
		}
		if name == "ts" {
			sign = -1
		}
	}
	switch priority {
	case "max":
		s.Priority = task.Highest
	case "min":
		s.Priority = task.Lowest
	default:
		least, most := priorityRange(s.Policy, sign)
		n, err := strconv.Atoi(priority)
		if err != nil || n < least || n > most {
			return s, &fault{quote(priority) + " is not a priority of this policy", fmt.Sprintf("write [policy@]priority with min, max or a number from %d to %d", least, most)}
		}
		s.Priority = sign * n
	}
	return s, nil
}

// priorityRange returns the numbers that may be written. The policy in use is
// not known until the task runs, so it admits those of every policy.
func priorityRange(policy task.Policy, sign int) (least, most int) {
	end := func(priority int, current task.Policy) int {
		return sign * task.Scheduling{Policy: policy, Priority: priority}.Resolve(current).Priority
	}
	a, b, c := end(task.Highest, task.TimeSharing), end(task.Lowest, task.TimeSharing), end(task.Highest, task.FIFO)
	return min(a, b, c), max(a, b, c)
}
