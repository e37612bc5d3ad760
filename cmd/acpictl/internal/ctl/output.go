package ctl

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/units/worker"
)

const (
	// maxOutputs is how many of the newest failures get their output.
	maxOutputs         = 100
	maxOutputLines     = 10
	maxOutputLineBytes = 500
	journalTimeout     = 5 * time.Second
)

// A writer is an action as the journal knows it. Any user can put any action's
// ID on a line, so only the lines of the action's own user count.
type writer struct{ action, uid string }

// failures holds the outcomes whose output is wanted.
type failures map[writer]*report.Outcome

// addOutput gives failed actions the last lines that they printed, as far as
// the journal has them. Errors are not reported: history is useful without output.
func addOutput(ctx context.Context, records []report.Record) {
	failed := newestFailures(records)
	if len(failed) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, journalTimeout)
	defer cancel()
	options := []string{"--quiet", "--boot", "--reverse", "--all", "--output=json", "--output-fields=MESSAGE,_UID," + worker.JobField}
	// journalctl joins the matches of one field by "or".
	for w := range failed {
		options = append(options, worker.JobField+"="+w.action, "_UID="+w.uid)
	}
	journalctl := exec.CommandContext(ctx, "journalctl", options...)
	entries, err := journalctl.StdoutPipe()
	if err != nil || journalctl.Start() != nil {
		return
	}
	failed.readOutput(entries)
	cancel()
	_ = journalctl.Wait()
}

func newestFailures(records []report.Record) failures {
	failed := failures{}
	for _, record := range slices.Backward(records) {
		for i := range record.Outcomes {
			o := &record.Outcomes[i]
			if o.ActionID != "" && len(failed) < maxOutputs {
				// Only the daemon's own user is told the ID.
				failed[writer{o.ActionID, cmp.Or(task.MarkedUID(o.Unit), strconv.Itoa(os.Geteuid()))}] = o
			}
		}
	}
	return failed
}

// readOutput takes journal entries, newest first.
func (f failures) readOutput(entries io.Reader) {
	for decoder := json.NewDecoder(entries); ; {
		var entry journalEntry
		err := decoder.Decode(&entry)
		// A user's line may have several values for a field.
		if _, odd := errors.AsType[*json.UnmarshalTypeError](err); err != nil && !odd {
			return
		}
		if o := f[writer{string(entry.Action), entry.UID}]; o != nil && len(o.Output) < maxOutputLines {
			o.Output = slices.Insert(o.Output, 0, entry.Message.shortened())
		}
	}
}

type journalEntry struct {
	Message journalText `json:"MESSAGE"`
	Action  journalText `json:"ACPID_ACTION_ID"`
	UID     string      `json:"_UID"`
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
