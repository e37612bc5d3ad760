package devd

import (
	"fmt"
	"strings"
	"testing"
)

// expectProblem wants exactly one problem that holds the text, or none if that is empty.
func expectProblem(t *testing.T, conf, want string) {
	t.Helper()
	problems := loadAnyway(t, conf).Problems
	if len(problems) != min(len(want), 1) || want != "" && !strings.Contains(problems[0].String(), want) {
		t.Errorf("%.200s\nhas problems %.500s, want %q", conf, fmt.Sprint(problems), want)
	}
}

func TestDeadStatements(t *testing.T) {
	const lid, devfs = `notify 0 { match "system" "ACPI"; match "subsystem" "Lid"; `, `notify 0 { match "system" "DEVFS"; `
	for start, want := range map[string]string{
		`attach 0 { device-name "umass[0-9]+";`:                                              `is a name from FreeBSD; on Linux, write "sd[a-z]+"`,
		`detach 0 { device-name "(ukbd|ums)[0-9]*";`:                                         `mouse[0-9]+`,
		`attach 0 { device-name "pcm[0-9]+";`:                                                `pcmC`,
		`attach 0 { device-name "uftdi.*";`:                                                  `tty(USB|ACM)`,
		`options { set d "a?da"; }; attach 0 { device-name "$d[0-9]+";`:                      `sd[a-z]+`,
		`notify 0 { match "system" "SND"; match "cdev" "dsp[0-9]";`:                          `snd/pcmC`,
		`notify 0 { match "system" "IFNET"; match "subsystem" "ue0";`:                        `enx`,
		`notify 0 { match "subsystem" "lo0";`:                                                `write "lo"`,
		`notify 0 { match "subsystem" "re[0-9]*";`:                                           `is a name from FreeBSD`,
		devfs + `match "cdev" "da.*";`:                                                       `warning: "da.*" fits a name from FreeBSD`,
		`notify 0 { match "mount-type" "msdosfs";`:                                           `vfat`,
		`notify 0 { match "mount-dev" "/dev/da0s1";`:                                         `sd[a-z]+`,
		devfs + `match "cdev" "ttyU[0-9]";`:                                                  `tty(USB|ACM)`,
		devfs + `match "cdev" "/dev/sda";`:                                                   `never starts with /dev/`,
		devfs + `match "cdev" "ttyUSB*";`:                                                    `write "ttyUSB.*"`,
		devfs + `match "type" "ATTACH";`:                                                     `write one of CREATE, DESTROY, MEDIACHANGE`,
		devfs + `device-name "sda";`:                                                         `no variable "device-name"`,
		`attach 0 { match "vendor" "1d6b";`:                                                  `write 0x and 4 hex digits, as in 0x1d6b`,
		`attach 0 { match "vendor" "0x46d";`:                                                 `as in 0x046d`,
		`nomatch 0 { match "product" "(c52b|c53[0-9])";`:                                     `0x and 4 hex digits`,
		`notify 0 { match "intclass" "8";`:                                                   `as in 0x08`,
		`attach 0 { match "interface" "0x00";`:                                               `a decimal number`,
		`attach 0 { match "mode" "device";`:                                                  `write host`,
		`attach 0 { match "Vendor" "0x1d6b";`:                                                `did you mean vendor?`,
		`attach 0 { match "system" "USB";`:                                                   `make it a notify statement`,
		`attach 0 { match "vendor" "0x1d6b"; match "vendor" "0x046d";`:                       `cannot match both`,
		lid + `match "notify" "0";`:                                                          `notify never matches "0"; write 0x00 or 0x01`,
		lid + `match "type" "close";`:                                                        `the firmware's name`,
		`notify 0 { match "system" "ACPI"; match "subsystem" "Suspend"; match "notify" "3";`: `0x03 or 0x04`,

		`attach 0 { device-name "(re|vr|ena).*";`:           "",
		`attach 0 { device-name "re[a-z]{3}";`:              "",
		`notify 0 { match "subsystem" "vr.+";`:              "",
		`notify 0 { match "subsystem" "lo[0-9]*";`:          "",
		`attach 0 { device-name "(da[0-9]|sdq)";`:           "",
		`attach 0 { device-name "cd0|da[0-9]";`:             "",
		`attach 0 { device-name "pcm.*";`:                   "",
		`attach 0 { device-name "!umass0";`:                 "",
		`attach 0 { device-name "(md|dax|ttyUSB)[0-9]+";`:   "",
		`attach 0 { device-name "sd[a-z]*";`:                "",
		`attach 0 { match "vendor" "0X1D6B";`:               "",
		`attach 0 { match "vendor" ".*1d6b";`:               "",
		`attach 0 { match "vendor" "(1d6b)?";`:              "",
		`attach 0 { device-name "sd."; device-name "!sda";`: "",
		`notify 0 { match "mount-dev" "/dev/sda1";`:         "",
		lid + `match "type" "._SB_.LID0";`:                  "",
	} {
		expectProblem(t, start+` action "true"; };`, want)
	}
}

func TestOutranking(t *testing.T) {
	const acpi, lid = `match "system" "ACPI";`, `match "subsystem" "Lid";`
	for _, c := range []struct {
		first, second string
		dead          bool
	}{
		{"notify 5 {" + acpi + lid, "notify 5 {" + lid + `match "system" "^acpi$";`, true},
		{"notify 5 {" + lid, "notify 5 {" + lid, true},
		{"notify 9 {" + acpi, "notify 5 {" + acpi + lid, true},
		{"attach 9 {", `attach 0 { device-name "sd.";`, true},
		{`attach 9 { device-name ".*";`, `attach 0 { match "vendor" "0x1d6b";`, true},
		{`attach 0 { device-name "sd[a-z]+";`, `attach 0 { device-name "sd[ab]";`, true},
		{`attach 0 { device-name "tty.*";`, `attach 0 { device-name "ttyUSB[0-9]+";`, true},
		{`attach 0 { device-name "!sda";`, `attach 0 { device-name "sdb";`, true},
		{`notify 0 { match "system" "USB";`, `notify 0 { match "intclass" "0x0e";`, true},
		{`notify 0 { match "system" "CARP";`, `attach 0 {`, false},
		{"notify 5 {" + acpi + lid, "notify 5 {" + acpi, false},
		{"notify 0 {" + acpi, "notify 5 {" + acpi + lid, false},
		{`attach 0 { device-name "sda";`, `attach 0 { device-name "sda|sdb";`, false},
		{`attach 0 { device-name "sda";`, `attach 0 { device-name "!sda";`, false},
		{"notify 9 {" + lid, `notify 0 { match "system" "PMU";` + lid, true},
		{"notify 9 {" + acpi + lid, `notify 0 { match "system" "PMU";` + lid, true},
		{`notify 9 { match "system" "PMU";`, "notify 0 {" + acpi + lid, true},
		{"notify 9 {" + acpi, `notify 0 { match "system" "PMU";`, false},
		{"notify 9 {" + acpi, `notify 0 { match "type" "resume";`, false},
	} {
		conf := c.first + ` action "true"; };` + "\n" + c.second + ` action "true"; };`
		equal(t, conf, strings.Contains(fmt.Sprint(load(t, conf).Problems), "devd.conf:1:1 always outranks"), c.dead)
	}
}

func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestOutrankingInALargeFile(t *testing.T) {
	const statement = `notify 0 { match "system" "USB"; match "product" "0x%04x"; action "true"; };` + "\n"
	expectProblem(t, repeat(3000, statement)+fmt.Sprintf(statement, 2000), "devd.conf:2001:1 always outranks")
}

func TestVariablesInActions(t *testing.T) {
	for action, want := range map[string]string{
		"echo $HOME $HOME":                  "write ${HOME} for the shell's variable",
		"for i in a; do echo $i; done":      "write ${i}",
		"echo $subsytem":                    "did you mean $subsystem?",
		"echo $cdev-old":                    "write $cdev''-old",
		"echo $vendor":                      "no such variable",
		"echo ${cdev}":                      "the shell has no variable cdev",
		"echo $(basename $cdev)":            "the shell has no variable cdev",
		". /etc/disks; echo ${cdev}":        "",
		"cdev=$cdev; echo ${cdev}":          "",
		"echo ${HOME} $$HOME $(echo $HOME)": "",
		"echo $cdev $* $_ $timestamp $mine": "",
	} {
		expectProblem(t, `notify 0 { match "system" "DEVFS"; action "`+action+`"; }; options { set mine "a"; };`, want)
	}
}

func largeSet(names int) string {
	return `options { set big "(` + repeat(names, "dev%dx|") + `z)"; };` + "\n"
}

func TestGrowthIsBounded(t *testing.T) {
	const small = `detach 0 { device-name "sda"; action "true"; };`
	for _, c := range []struct {
		conf, problem string
		rules         int
	}{
		{largeSet(200) + repeat(200, `attach 0 { device-name "$big[0]%d"; action "true"; };`), "", 200},
		{largeSet(2500) + repeat(2500, `attach 0 { device-name "$big"; match "port" "%d"; action "true"; };`), "", 2500},
		{largeSet(2500) + repeat(2500, `attach 0 { device-name "$big[0]%d"; action "true"; };`) + small, "more than 4 MiB", 1},
		{repeat(2500, `notify 0 { match "system" ".{999}.{999}%d"; action "true"; };`) + small, "more than 4 MiB", 1},
		{largeSet(2500) + `attach 0 { action "echo` + strings.Repeat(" $big", 100) + `"; };` + small, "more than 1 MiB", 1},
	} {
		expectProblem(t, c.conf, c.problem)
		equal(t, "rules", loadAnyway(t, c.conf).Len(), c.rules)
	}
}

func TestAChangedVariableChangesLaterPatterns(t *testing.T) {
	set := load(t, `options { set s "A"; }; notify 0 { match "system" "$s"; action "echo 1"; };
		options { set s "B"; }; notify 0 { match "system" "$s"; action "echo 2"; };`)
	equal(t, "output", run(t, set, message("!system=B"), ""), "2")
}

func BenchmarkLoad(b *testing.B) {
	for name, conf := range map[string]string{
		"many":     repeat(10000, `notify 0 { match "system" "USB"; match "product" "0x%04x"; action "true"; };`),
		"long":     largeSet(600) + repeat(600, `attach 0 { device-name "$big[0]%d"; action "true"; };`),
		"too long": largeSet(2500) + repeat(2500, `attach 0 { device-name "$big[0]%d"; action "true"; };`),
	} {
		path := b.TempDir() + "/devd.conf"
		write(b, path, conf)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				loadPath(path, nil)
			}
		})
	}
}
