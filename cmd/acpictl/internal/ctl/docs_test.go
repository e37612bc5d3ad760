package ctl

import (
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"acpid-ng/internal/event"
)

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../../../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// tableRows returns the cells of the rows of all tables whose first title is given.
func tableRows(doc, title string) (rows [][]string) {
	for block := range strings.SplitSeq(doc, "\n\n") {
		if !strings.HasPrefix(block, "| "+title+" |") {
			continue
		}
		for _, line := range strings.Split(strings.TrimSpace(block), "\n")[2:] {
			cells := strings.Split(strings.ReplaceAll(line, "`", ""), "|")[1:]
			for i := range cells {
				cells[i] = strings.TrimSpace(cells[i])
			}
			rows = append(rows, cells)
		}
	}
	return rows
}

func TestEventsPageListsTheCatalog(t *testing.T) {
	type entry struct{ Summary, Fields, Opposite string }
	sorted := func(words []string) string { return strings.Join(slices.Sorted(slices.Values(words)), " ") }
	want := map[string]entry{}
	for _, kind := range event.Catalog() {
		want[string(kind.Name)] = entry{kind.Summary, sorted(kind.Fields), string(kind.Opposite)}
	}

	doc := readDoc(t, "events.md")
	var sets []string
	for _, row := range tableRows(doc, "Set") {
		sets = append(sets, row[0], row[1])
	}
	got := map[string]entry{}
	for _, row := range tableRows(doc, "Event") {
		fields := strings.NewReplacer(sets...).Replace(row[2])
		got[row[0]] = entry{row[1], sorted(strings.Fields(strings.ReplaceAll(fields, ",", ""))), row[3]}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("docs/events.md differs from the catalog (-catalog +page):\n%s", diff)
	}
}

func TestManualHasEveryCommandAndFlag(t *testing.T) {
	doc := readDoc(t, "acpictl.md")
	root := (&app{out: newPrinter(io.Discard)}).acpictlProgram()
	defined := []string{"--help", "--version"}
	collect := func(f *pflag.Flag) { defined = append(defined, "--"+f.Name) }
	root.PersistentFlags().VisitAll(collect)
	for _, cmd := range root.Commands() {
		if !strings.Contains(doc, "\n### "+cmd.Name()) {
			t.Errorf("docs/acpictl.md has no section for %s", cmd.Name())
		}
		cmd.Flags().VisitAll(collect)
	}
	documented := regexp.MustCompile(`--[a-z][a-z-]*`).FindAllString(doc, -1)
	set := func(flags []string) []string { return slices.Compact(slices.Sorted(slices.Values(flags))) }
	if diff := cmp.Diff(set(append(defined, "--state")), set(documented)); diff != "" {
		t.Errorf("flags differ (-code +docs/acpictl.md):\n%s", diff)
	}
}
