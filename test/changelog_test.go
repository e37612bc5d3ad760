package test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

// The changelog lists refused rules in tables with this head. In the last two
// columns, each code span is one line of a rule file.
const refusedRulesHead = "| mistake | refused | write |\n| --- | --- | --- |\n"

func TestTheChangelogsRefusedRulesAreRefusedAndTheirCuresLoad(t *testing.T) {
	tables := strings.Split(pages(t)["../CHANGELOG.md"], refusedRulesHead)[1:]
	if len(tables) == 0 {
		t.Fatal("the changelog has no table of refused rules")
	}
	for _, table := range tables {
		rows, _, _ := strings.Cut(table, "\n\n")
		for row := range strings.Lines(rows) {
			cells := strings.Split(row, " | ")
			if len(cells) != 3 {
				t.Fatalf("this row does not have three columns: %s", row)
			}
			refused, cures := cells[1], cells[2]
			if set := loadCell(t, refused); set.Len() != 0 || !set.Problems.Failed() {
				t.Errorf("%s is not refused", refused)
			}
			for cure := range strings.SplitSeq(cures, "in another file") {
				if set := loadCell(t, cure); set.Len() != 1 || len(set.Problems) != 0 {
					t.Errorf("%s gives %d rules and %v", cure, set.Len(), set.Problems)
				}
			}
		}
	}
}

// loadCell loads the rule file that a table's cell spells out. It adds an action if the cell has none.
func loadCell(t *testing.T, cell string) *rules.Set {
	t.Helper()
	var file strings.Builder
	for _, span := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(cell, -1) {
		file.WriteString(strings.ReplaceAll(span[1], `\|`, "|") + "\n")
	}
	if !strings.Contains(cell, "`action=") {
		file.WriteString("action=true\n")
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "rule"), []byte(file.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	none := rules.Path{Name: filepath.Join(dir, "none"), Optional: true}
	paths := config.Config{EventsDir: rules.Path{Name: dir}, DevdConf: none, ApmdConf: none, PwrActions: none, PwrEvents: none, DropAction: config.Default().DropAction}
	return paths.Load(nil)
}
