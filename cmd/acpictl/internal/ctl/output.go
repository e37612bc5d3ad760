package ctl

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

const (
	// maxOutputs is how many of the newest failures get their output.
	maxOutputs         = 100
	maxOutputLines     = 10
	maxOutputLineBytes = 500
	journalTimeout     = 5 * time.Second
)

// failures holds the outcomes whose output is wanted, by unit.
type failures map[string][]*report.Outcome

// addOutput gives failed actions the last lines that they printed, as far as
// the journal has them. Errors are not reported: history is useful without output.
func addOutput(ctx context.Context, records []report.Record, ofUser bool) {
	failed := newestFailures(records)
	if len(failed) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, journalTimeout)
	defer cancel()
	options := []string{"--quiet", "--boot", "--reverse", "--all", "--output=json", "--output-fields=MESSAGE,_STREAM_ID,_SYSTEMD_UNIT,_SYSTEMD_USER_UNIT,_UID,_PID"}
	journalctl := exec.CommandContext(ctx, "journalctl", append(options, failed.journalMatches(ofUser)...)...)
	entries, err := journalctl.StdoutPipe()
	if err != nil || journalctl.Start() != nil {
		return
	}
	failed.readOutput(entries)
	cancel()
	_ = journalctl.Wait()
}

func newestFailures(records []report.Record) failures {
	failed, count := failures{}, 0
	for _, record := range slices.Backward(records) {
		for i := range record.Outcomes {
			o := &record.Outcomes[i]
			// The name of an existing unit does not tell one run from another.
			if o.Result.WentWrong() && strings.HasPrefix(o.Unit, task.UnitPrefix) && count < maxOutputs {
				failed[o.Unit], count = append(failed[o.Unit], o), count+1
			}
		}
	}
	return failed
}

// journalMatches selects the lines of the failed units, and of all actions of
// their users. journalctl joins matches of one field, and groups around a +, by "or".
func (f failures) journalMatches(ofUser bool) []string {
	ours := []string{"SYSLOG_IDENTIFIER=" + task.JournalIdentifier, "_TRANSPORT=stdout"}
	if ofUser {
		return append(ours, "_UID="+strconv.Itoa(os.Geteuid()))
	}
	var units, users []string
	for _, unit := range slices.Sorted(maps.Keys(f)) {
		units = append(units, "_SYSTEMD_UNIT="+unit)
		if uid := task.MarkedUID(unit); uid != "" {
			users = append(users, "_UID="+uid)
		}
	}
	if len(users) == 0 {
		return slices.Concat(ours, units)
	}
	return slices.Concat(ours, units, []string{"+"}, ours, users)
}

// readOutput takes journal entries, newest first. All processes of a unit
// write to one stream, so one entry that names the unit is enough.
func (f failures) readOutput(entries io.Reader) {
	type candidate struct {
		stream  string
		outcome *report.Outcome
	}
	lines := map[candidate][]string{}
	streams := map[string]string{} // by unit
	ownUID := strconv.Itoa(os.Geteuid())
	for decoder := json.NewDecoder(entries); ; {
		var entry journalEntry
		if decoder.Decode(&entry) != nil {
			break
		}
		unit, isHeading := strings.CutPrefix(string(entry.Message), task.OutputHeading)
		if isHeading && entry.UID != "" && task.MarkedUID(unit) == entry.UID {
			streams[unit] = entry.Stream
			continue
		}
		// Any user can give a unit of theirs any name, so only the reader's own are believed.
		if entry.UID == ownUID {
			if entry.Unit = cmp.Or(entry.UserUnit, entry.Unit); entry.Unit == "" {
				entry.Unit = f.unitOfOwnProcess(entry.PID)
			}
		}
		streams[entry.Unit] = entry.Stream
		for unit, outcomes := range f {
			for _, o := range outcomes {
				if c := (candidate{entry.Stream, o}); entry.mayBeOf(unit) && o.PIDs.Holds(entry.PID) && len(lines[c]) < maxOutputLines {
					lines[c] = slices.Insert(lines[c], 0, entry.Message.shortened())
				}
			}
		}
	}
	for unit, outcomes := range f {
		for _, o := range outcomes {
			o.Output = lines[candidate{streams[unit], o}]
		}
	}
}

// unitOfOwnProcess finds the unit of a line from an action of the user's own daemon, which has no heading.
func (f failures) unitOfOwnProcess(pid int) string {
	for unit, outcomes := range f {
		ranIt := func(o *report.Outcome) bool { return o.PIDs.Last != 0 && o.PIDs.Holds(pid) }
		if task.MarkedUID(unit) == "" && slices.ContainsFunc(outcomes, ranIt) {
			return unit
		}
	}
	return ""
}

func (e *journalEntry) mayBeOf(unit string) bool {
	return e.Unit == unit || e.UID != "" && e.UID == task.MarkedUID(unit)
}

type journalEntry struct {
	Message  journalText `json:"MESSAGE"`
	Stream   string      `json:"_STREAM_ID"`
	Unit     string      `json:"_SYSTEMD_UNIT"`
	UserUnit string      `json:"_SYSTEMD_USER_UNIT"`
	UID      string      `json:"_UID"`
	PID      int         `json:"_PID,string"`
}

// journalText is a string or, if it is not printable, an array of bytes.
type journalText []byte

func (t *journalText) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) != nil {
		return json.Unmarshal(data, (*[]byte)(t))
	}
	*t = journalText(text)
	return nil
}

// shortened also spells out the bytes that JSON could not carry.
func (t journalText) shortened() string {
	if len(t) > maxOutputLineBytes {
		return event.BusSafe(string(t[:maxOutputLineBytes])) + "..."
	}
	return event.BusSafe(string(t))
}
