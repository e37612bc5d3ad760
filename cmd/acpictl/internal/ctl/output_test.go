package ctl

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/report"
)

func TestOutputGoesToItsOwnAction(t *testing.T) {
	entry := func(action string, uid int, message string) string {
		return fmt.Sprintf(`{"ACPID_ACTION_ID":%q,"_UID":"%d","MESSAGE":%s}`+"\n", action, uid, message)
	}
	own, other := os.Geteuid(), os.Geteuid()+1000
	journal := []string{
		entry("user", own+1, `"forged"`),
		entry("silent", other, `"forged"`),
		strings.Repeat(entry("own", own, `"early"`), 20),
		entry("user", other, `[27,255,0]`),
		entry("own", own, `"`+strings.Repeat("x", 5000)+`"`),
		entry("odd", other, `["two","values"]`),
	}
	slices.Reverse(journal)
	const unit = "acpid-action-a-1.service"
	outcomes := []report.Outcome{
		{ActionID: "own", Unit: unit}, {ActionID: "user", Unit: fmt.Sprintf("acpid-action-b-2.uid%d.service", other)}, {ActionID: "silent", Unit: unit},
	}
	newestFailures([]report.Record{{Outcomes: outcomes}}).readOutput(strings.NewReader(strings.Join(journal, "") + `{"cut short`))
	want := [][]string{append(slices.Repeat([]string{"early"}, 9), strings.Repeat("x", 500)+"..."), {"\x1b" + `\xff\x00`}, nil}
	if diff := cmp.Diff(want, [][]string{outcomes[0].Output, outcomes[1].Output, outcomes[2].Output}); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestOnlyTheNewestFailuresAreLookedUp(t *testing.T) {
	var records []report.Record
	for i := range 1000 {
		records = append(records, report.Record{Outcomes: []report.Outcome{{ActionID: fmt.Sprint(i)}, {Unit: "existing.service"}}})
	}
	failed, uid := newestFailures(records), fmt.Sprint(os.Geteuid())
	if len(failed) != maxOutputs || failed[writer{"999", uid}] == nil || failed[writer{"900", uid}] == nil {
		t.Errorf("these are looked up: %v", failed)
	}
}

func TestHistoryNeedsNoJournal(t *testing.T) {
	start(t, &scriptedDaemon{history: []report.Record{{Outcomes: []report.Outcome{
		{Rule: "a", Result: report.Failed, Unit: "acpid-action-a-1.service", ActionID: "1"},
	}}}})
	t.Setenv("PATH", t.TempDir())
	out, errs := run(t, 0, "acpictl history")
	contains(t, out, "failed")
	equal(t, errs, "")
}
