//go:build bench

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/report"
)

func awaitIdle() {
	await("the actions to end", func() bool {
		var status report.Status
		text, _ := exec.Command("acpictl", "status", "--json").Output()
		return json.Unmarshal(text, &status) == nil && status.Running+status.Waiting == 0 && shell("pgrep -x action-worker || true") == ""
	})
}

// check compares what ran with what was sent, and prints the figures.
func (s *sender) check() (problems []string) {
	complain := func(format string, about ...string) {
		problems = append(problems, format+": "+strings.Join(about, ", "))
	}
	positions, states := map[string][]int{}, "off"
	ran := strings.Split(strings.TrimSpace(string(get(os.ReadFile(ranFile)))), "\n")
	for i, line := range ran {
		if line = strings.TrimSpace(line); line != "on" && line != "off" {
			positions[line] = append(positions[line], i)
		} else if line == states {
			complain("the while= rule did the same twice", line, "line "+strconv.Itoa(i+1))
		} else {
			states = line
		}
	}
	if states != "off" || !slices.Contains(ran, "on ") {
		complain("the while= rule was not undone, or never ran", states)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	var delays []time.Duration
	lastOf, unrecorded := map[*kind]int{}, 0
	for i, e := range s.events {
		found := 0
		for _, step := range e.kind.steps {
			switch at := positions[step+" "+e.line]; {
			case len(at) > 1:
				complain("ran twice", step, e.line)
			case len(at) == 1 && at[0] < lastOf[e.kind]:
				complain("ran out of order", step, e.line)
			case len(at) == 1:
				lastOf[e.kind] = at[0]
			}
			found += min(len(positions[step+" "+e.line]), 1)
		}
		if e.recorded() {
			delays = append(delays, e.markDelay)
		}
		next := s.events[i+slices.IndexFunc(s.events[i:], (*sentEvent).recorded)]
		switch killed := next.killsBegun > e.killsDone; {
		case found == len(e.kind.steps):
		case found == 0 && !e.recorded() && killed:
			unrecorded++
		default:
			complain("lost", e.line)
		}
	}
	slices.Sort(delays)
	fmt.Printf("%d events, %d actions\n", len(s.events), len(ran))
	fmt.Printf("%d kills took %d events between their read and their record\n", s.killsDone.Load(), unrecorded)
	fmt.Printf("from a write to its record, on a busy machine: at most %v for the quickest tenth\n", delays[len(delays)/10].Round(time.Microsecond))
	return problems
}

// A level is what must not grow.
type level struct {
	Descriptors, Stored, Units, PrivateKB, RecordKB int
}

func measure() level {
	number := func(command string) int {
		return get(strconv.Atoi(shell("P=/proc/" + property("MainPID") + "; " + command)))
	}
	return level{
		Descriptors: number("ls $P/fd | wc -l"),
		Stored:      get(strconv.Atoi(property("NFileDescriptorStore"))),
		Units:       number("ls /run/systemd/transient /run/user/1000/systemd/transient | grep -c ^acpid-action || true"),
		PrivateKB:   number("awk '/^RssAnon/ {print $2}' $P/status"),
		RecordKB:    number("du -sk /run/acpid-ng | cut -f 1"),
	}
}

func checkLevel(before level) (problems []string) {
	const memorySlackKB, recordLimitKB = 1024, 128
	var after level
	ok := eventually(func() bool {
		after = measure()
		return after.Descriptors <= before.Descriptors && after.Stored <= before.Stored && after.Units == 0 &&
			after.PrivateKB <= before.PrivateKB+memorySlackKB && after.RecordKB <= recordLimitKB
	})
	fmt.Printf("before: %+v\nafter:  %+v\n", before, after)
	if !ok {
		return []string{"something has grown"}
	}
	return nil
}
