package pwraction

import (
	"fmt"
	"strconv"
	"strings"

	"acpid-ng/internal/task"
)

// parseScheduling reads [policy@]priority.
func parseScheduling(text string) (task.Scheduling, *fault) {
	s, sign := task.Scheduling{Policy: task.CurrentPolicy}, 1
	priority := strings.ToLower(text)
	if name, rest, named := strings.Cut(priority, "@"); named {
		priority = trim(rest)
		switch name = trim(name); name {
		case "nice", "0":
			s.Policy = task.TimeSharing
		case "ts":
			s.Policy, sign = task.TimeSharing, -1
		case "fifo", "1":
			s.Policy = task.FIFO
		case "rr", "2":
			s.Policy = task.RoundRobin
		case "3":
			s.Policy = task.Batch
		case "5":
			s.Policy = task.Background
		default:
			return s, &fault{quote(name) + " is not a scheduling policy", "use nice, ts, rr, fifo, or one of Linux's numbers 0, 1, 2, 3 and 5"}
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
