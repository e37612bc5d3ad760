package devd

import (
	"fmt"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

func TestARefusedStatementStillOutranks(t *testing.T) {
	const head, geom, act = "notify 100 {", ` match "system" "GEOM";`, ` action "echo high";`
	const low = "\n" + `notify 1 { match "type" "CREATE"; action "echo low"; };` + "\n"
	faulty := []string{
		`Notify 100 {` + geom + act + "};",
		`notify 100` + geom + act + "};",
		`notify 99999999999999999999 {` + geom + act + "};",
		`% ` + head + geom + act + "};",
		head + geom + act,
		head + geom + act + "}",
		head + geom + act + `}; match "cdev" "sdb"; };`,
		head + ` match "system" "GEOM"` + act + "};",
		head + geom + ` match "cdev" "sdb;` + "\n" + act + "\n};",
		head + geom + ` action "echo high;` + "\n};",
		`options { set a "` + strings.Repeat("a", 40000) + `"; };` + head + geom + ` match "cdev" "$a$a"; };`,
		`options { set a "` + strings.Repeat("a", 40000) + `"; };` + head + geom + ` action "echo` + strings.Repeat(" $a", 30) + `"; };`,
		head + geom + ` match "cdev" "` + strings.Repeat(".{999}", 5000) + `"; };`,
	}
	for _, fault := range []string{
		`match "cdev" "(sda";`, `match "cdev" "!(sda";`, `match "cdev" "sdb|";`, `match "cdev" "!sd\d";`, `match "cdev" "sd[:alpha:]";`,
		`match "cdev" "$unset";`, `match "cdev" !"sdb";`, `match "cdev" 'sdb';`, `match notify "0x00";`, `mach "cdev" "sdb";`,
		`media-type "wifi";`, `action "rm -r /no/$label";`, `action "rm -r /no/${cdev}";`, `action "echo “a”";`,
		`action "if true";`, `action 'echo ${x}';`,
	} {
		faulty = append(faulty, head+geom+act+fault+"};")
		if !strings.Contains(fault, "${x}") { // that brace ends the block
			faulty = append(faulty, head+fault+geom+act+"};")
		}
	}
	disk := event.New(event.DiskAdd, "", event.Fields{"node": "/dev/sda"})
	for _, statement := range faulty {
		for _, conf := range []string{statement + low, low + statement} {
			set, what := loadAnyway(t, conf), fmt.Sprintf("%.200s", conf)
			equal(t, what+": errors", strings.Count(fmt.Sprint(set.Problems), ": error: "), 1)
			equal(t, what+": a warning of the other", strings.Contains(fmt.Sprint(set.Problems), "never runs"), false)
			equal(t, what+": matches", len(set.Match(disk)), 0)
			equal(t, what+": another system", run(t, set, message("!system=DEVFS type=CREATE"), ""), "low")
			verdicts := set.Explain(disk, machine.State{})
			if len(verdicts) != 1 || !strings.HasSuffix(verdicts[0].Reason, "has an error and runs nothing") {
				t.Errorf("%s: verdicts are %v", what, verdicts)
			}
		}
	}
}

func TestWhatARefusedStatementLeavesAlone(t *testing.T) {
	for _, statement := range []string{
		`notify -5 { action "echo no"; };`, `notify 0 { match "a" "("; };`, `attach 9 { match "a" "("; };`, `notify 9 { }`, "notify the admin",
	} {
		set := loadAnyway(t, `notify 0 { action "echo yes"; };`+statement)
		equal(t, statement+": failed", set.Problems.Failed(), true)
		equal(t, statement, run(t, set, message("!system=A"), ""), "yes")
	}
}

func TestEveryEmptyVariableRefusesItsStatement(t *testing.T) {
	set := loadAnyway(t, repeat(60, `notify 9 { match "system" "ZFS%d"; action "true"; };`)+
		repeat(60, `attach 0 { device-name "sd%d"; action "echo $HOME"; };`))
	equal(t, "rules", set.Len(), 60)
	equal(t, "failed", set.Problems.Failed(), true)
	load(t, `nomatch 0 { match "bus" "pccard[0-9]+"; action "echo it never runs, so $cisproduct does no harm"; };`)
}
