package pwraction

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

// setTaskPID starts every pipeline, since only its shell knows that PID.
const setTaskPID = "export PWRTASK_PID=$$"

func pipelinePlan(label, pipeline string, attrs *attributes) task.Plan {
	step := task.Step{
		Op: task.RunShell, Source: pipeline,
		Command: shell.NewTemplate(shell.Part{Text: pipeline}).WithPrologue(setTaskPID),
		Args:    []shell.Part{{Text: label}, {Var: rules.WholeText}},
	}
	return task.Plan{
		Steps:      []task.Step{step},
		Scheduling: attrs.scheduling,
		Env:        []string{"PWRD_PID=" + strconv.Itoa(os.Getpid())},
		Tools:      task.MessageTools,
		Queue:      &attrs.queueing,
		Mailbox:    &task.Mailbox{Address: label, Deaf: attrs.noForward},
	}
}

// parseBuiltin reads any command but a pipeline. An empty one has no steps.
func parseBuiltin(text string) ([]task.Step, *fault) {
	words, f := splitWords(text)
	if f != nil || len(words) == 0 {
		return nil, f
	}
	step := task.Step{Source: strings.Join(words, " ")}
	name, args := strings.ToLower(words[0]), words[1:]
	switch name {
	case "exit":
		step.Op = task.Exit
		step.Status, f = parseStatus(name, args)
	case "idle":
		step.Op = task.AwaitEarlier
		step.Status, f = parseStatus(name, args)
	case "lock":
		step.Op, f = parseLock(args)
	case "sched":
		step.Op = task.SetScheduling
		step.Scheduling, f = parseScheduling(strings.Join(args, " "))
	case "read", "wait":
		step.Op, f = task.Nothing, noArguments(name, args)
	case "start":
		step.Op, f = task.StartQueues, noArguments(name, args)
	case "stop":
		step.Op, f = task.StopQueues, noArguments(name, args)
	case "term":
		step.Op, f = task.Terminate, noArguments(name, args)
	case "!":
		f = &fault{"no command follows the !", "add one, or remove the !"}
	default:
		f = &fault{quote(words[0]) + " is not a built-in command", "put ! before a shell command"}
		if nearest, found := spelling.Nearest(words[0], strings.Fields("exit idle lock read sched start stop term wait")); found {
			f.cure += ", or did you mean " + nearest + "?"
		}
	}
	return []task.Step{step}, f
}

func noArguments(name string, args []string) *fault {
	if len(args) > 0 {
		return &fault{name + " takes no arguments", "remove them, or put ! before a shell command"}
	}
	return nil
}

func parseStatus(name string, args []string) (*int, *fault) {
	if len(args) == 0 {
		return nil, nil
	}
	text := strings.Join(args, " ")
	status, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return nil, &fault{quote(text) + " is not an exit status", "give " + name + " one number from 0 to 255, or none"}
	}
	return new(int(status)), nil
}

// parseLock takes -t, -d and -p alike: Linux cannot lock text and data apart.
func parseLock(args []string) (task.Op, *fault) {
	isInvalid := func(arg string) bool { return arg == "-" || strings.TrimRight(arg, "tdp") != "-" }
	switch {
	case slices.Equal(args, []string{"-u"}):
		return task.UnlockMemory, nil
	case len(args) == 0 || slices.ContainsFunc(args, isInvalid):
		return task.Nothing, &fault{"lock needs either -u or some of -t, -d and -p", "write lock -p to lock, or lock -u to unlock"}
	}
	return task.LockMemory, nil
}
