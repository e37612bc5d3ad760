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
	const root, user, silent = "acpid-action-a-1.service", "acpid-action-b-2.uid1000.service", "acpid-action-c-3.service"
	entry := func(stream, uid, unit, message string) string {
		return fmt.Sprintf(`{"_STREAM_ID":%q,"_UID":%q,"_SYSTEMD_UNIT":%q,"MESSAGE":%s}`+"\n", stream, uid, unit, message)
	}
	heading := func(unit string) string { return `"Output of ` + unit + `"` }
	journal := []string{
		entry("forged", "1001", "", heading(user)),
		entry("forged", "1001", "", heading(silent)),
		entry("forged", "1001", "", `"forged"`),
		entry("user", "1000", "", heading(user)),
		strings.Repeat(entry("root", "0", root, `"early"`), 20),
		entry("user", "1000", "", `[27,255,0]`),
		entry("root", "0", root, `"`+strings.Repeat("x", 5000)+`"`),
	}
	slices.Reverse(journal)
	failed := failures{root: {{}}, user: {{}}, silent: {{}}}
	failed.readOutput(strings.NewReader(strings.Join(journal, "") + `{"cut short`))
	want := failures{
		root:   {{Output: append(slices.Repeat([]string{"early"}, 9), strings.Repeat("x", 500)+"...")}},
		user:   {{Output: []string{"\x1b" + `\xff\x00`}}},
		silent: {{}},
	}
	if diff := cmp.Diff(want, failed); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestOnlyTheReadersOwnUserUnitsAreBelieved(t *testing.T) {
	const unit = "acpid-action-a-1.service"
	for uid, want := range map[int]string{os.Geteuid(): "said", os.Geteuid() + 1: ""} {
		outcome := &report.Outcome{}
		failures{unit: {outcome}}.readOutput(strings.NewReader(fmt.Sprintf(
			`{"_STREAM_ID":"s","_UID":"%d","_SYSTEMD_UNIT":"user@%[1]d.service","_SYSTEMD_USER_UNIT":%q,"MESSAGE":"said"}`, uid, unit)))
		equal(t, strings.Join(outcome.Output, " "), want)
	}
}

func TestActionsOfOneUnitAreToldApartByTheirPIDs(t *testing.T) {
	const unit = "acpid-action-a-1.service"
	var journal string
	for _, pid := range []int{41, 40, 31, 21, 30, 20, 32767, 32750, 32755} {
		journal += fmt.Sprintf(`{"_STREAM_ID":"s","_SYSTEMD_UNIT":%q,"_PID":"%[2]d","MESSAGE":"%[2]d"}`, unit, pid)
	}
	wraps := &report.Outcome{PIDs: report.PIDs{Shell: 32750, After: 32760, Last: 30, Except: 21}}
	next := &report.Outcome{PIDs: report.PIDs{Shell: 21, After: 30, Last: 41, Except: 41}}
	failures{unit: {wraps, next}}.readOutput(strings.NewReader(journal))
	equal(t, strings.Join(wraps.Output, " "), "32750 32767 20 30")
	equal(t, strings.Join(next.Output, " "), "21 31 40")
}

func TestOnlyTheNewestFailuresAreLookedUp(t *testing.T) {
	unit := func(i int) string { return fmt.Sprintf("acpid-action-a-%d.service", i) }
	results := []report.Result{report.Failed, report.TimedOut, report.Vetoed, report.Succeeded, report.Running}
	var records []report.Record
	for i := range 1000 {
		records = append(records, report.Record{Outcomes: []report.Outcome{
			{Unit: unit(i), Result: results[i%len(results)]}, {Unit: "existing.service", Result: report.Failed}, {Result: report.Failed},
		}})
	}
	failed := newestFailures(records)
	for i, want := range map[int]bool{0: false, 995: true, 996: true, 997: true, 998: false, 999: false} {
		if got := failed[unit(i)] != nil; got != want {
			t.Errorf("%s is looked up: %t", unit(i), got)
		}
	}
	if len(failed) != maxOutputs || failed["existing.service"] != nil || failed[""] != nil {
		t.Errorf("these are looked up: %v", failed)
	}
}

func TestHistoryNeedsNoJournal(t *testing.T) {
	start(t, &scriptedDaemon{history: []report.Record{{Outcomes: []report.Outcome{
		{Rule: "a", Result: report.Failed, Unit: "acpid-action-a-1.service"},
	}}}})
	t.Setenv("PATH", t.TempDir())
	out, errs := run(t, 0, "acpictl history")
	contains(t, out, "failed")
	equal(t, errs, "")
}
