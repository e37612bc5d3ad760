package devd

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

func write(t testing.TB, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func loadPath(path string, previous *rules.Set) *rules.Set {
	l := rules.NewLoader(previous)
	return l.Finish(Load(l, rules.Path{Name: path, Optional: true}))
}

func loadAnyway(t *testing.T, text string) *rules.Set {
	t.Helper()
	path := filepath.Join(t.TempDir(), "devd.conf")
	write(t, path, text)
	return loadPath(path, nil)
}

func load(t *testing.T, text string) *rules.Set {
	t.Helper()
	set := loadAnyway(t, text)
	if set.Problems.Failed() {
		t.Fatalf("%s\ndoes not load: %v", text, set.Problems)
	}
	return set
}

func message(line string) *event.Event {
	return event.New(event.MessageDevd, "", event.Fields{event.FieldText: line})
}

// run gives the event's actions to the real shell in dir, and returns what they print.
func run(t *testing.T, set *rules.Set, ev *event.Event, dir string) string {
	t.Helper()
	var printed []byte
	for _, m := range set.Match(ev) {
		for _, step := range m.Rule.Plan.Steps {
			command := step.Command.Expand(m.Reading.Value)
			sh := exec.Command("/bin/sh", "-c", command.Script)
			sh.Dir, sh.Env = dir, append([]string{"PATH=/usr/bin:/bin", "HOME=/home/test"}, command.Env...)
			output, _ := sh.CombinedOutput()
			printed = append(printed, output...)
		}
	}
	return strings.TrimSuffix(string(printed), "\n")
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func ruleNames(set *rules.Set) []string {
	var names []string
	for _, rule := range set.All() {
		names = append(names, rule.Name)
	}
	return names
}

func TestClassicExamples(t *testing.T) {
	set := load(t, `
notify 0 { match "system" "IFNET"; match "subsystem" "(eth0|wlan0)"; match "type" "LINK_DOWN"; action "echo lost $subsystem"; };
notify 0 { match "system" "ACPI"; match "subsystem" "Lid"; match "notify" "0x00"; action "echo shut!"; };
notify 0 { match "system" "ACPI"; match "subsystem" "Lid"; match "notify" "0x01"; action "echo open, again!"; };
notify 0 { match "system" "USB"; match "subsystem" "INTERFACE"; match "type" "ATTACH"; match "intclass" "0x0e"; action "echo camera"; };
attach 0 { device-name "(wlan|wlp)[0-9]+"; action "echo start $device-name"; };
detach 0 { device-name "(wlan|wlp)[0-9]+"; action "echo stop $device-name"; };
attach 20 {
	device-name "ttyACM[0-9]+";
	match "vendor" "0x2047"; match "product" "0x001(0|3|4)"; match "interface" "0";
	action "id=$product; tty=$device-name; \
		n=$(echo ${tty#ttyACM}); \
		echo probe${id#0x} is ACM${n}";
};`)
	equal(t, "problems", set.Problems, nil)
	probe := event.Fields{"name": "ttyACM3", "node": "/dev/ttyACM3", "vendor": "2047", "product": "0013", "interface": "0"}
	for _, c := range []struct {
		name   event.Name
		fields event.Fields
		want   string
	}{
		{event.NetDown, event.Fields{"name": "wlan0"}, "lost wlan0"},
		{event.NetDown, event.Fields{"name": "eth01"}, ""},
		{event.NetUp, event.Fields{"name": "eth0"}, ""},
		{event.LidClose, nil, "shut!"},
		{event.LidOpen, nil, "open, again!"},
		{event.USBInterfaceAttach, event.Fields{"interface_class": "0e"}, "camera"},
		{event.USBInterfaceAttach, event.Fields{"interface_class": "03"}, ""},
		{event.DeviceAdd, event.Fields{"name": "wlan1"}, "start wlan1"},
		{event.DeviceRemove, event.Fields{"name": "wlan1"}, "stop wlan1"},
		{event.DeviceAdd, probe, "probe0013 is ACM3"},
		{event.DeviceRemove, probe, ""},
	} {
		equal(t, fmt.Sprint(c.name, c.fields), run(t, set, event.New(c.name, "", c.fields), ""), c.want)
	}
}

func TestMatching(t *testing.T) {
	const line = "!system=IFNET subsystem=eth0 type=LINK_UP"
	for conf, want := range map[string]string{
		`notify 1 { action "echo low"; }; notify 10 { action "echo high"; }; notify 10 { action "echo tie"; };`: "high",
		`notify 1 { action "echo low"; }; notify 2 { match "system" "IFNET"; };`:                                "",
		`notify 1 { action "echo low"; }; notify 2 { };`:                                                        "low",
		`notify 0 { action "echo a; false"; action "echo b"; match "type" "link_up"; };`:                        "a\nb",
		`attach 0 { action "echo y"; }; detach 0 { action "echo y"; }; nomatch 0 { action "echo y"; };`:         "",

		`notify 0 { match "subsystem" "eth"; action "echo y"; };`:            "",
		`notify 0 { match "subsystem" "th0"; action "echo y"; };`:            "",
		`notify 0 { match "subsystem" "eth|x"; action "echo y"; };`:          "y",
		`notify 0 { match "subsystem" "(eth|x)"; action "echo y"; };`:        "",
		`notify 0 { match "subsystem" "^eth0$"; action "echo y"; };`:         "y",
		`notify 0 { match "Subsystem" "eth0"; action "echo y"; };`:           "",
		`notify 0 { match "subsystem" "!eth0"; action "echo y"; };`:          "",
		`notify 0 { match "absent" "!x"; action "echo y"; };`:                "y",
		`notify 0 { match "absent" ".*"; action "echo y"; };`:                "y",
		`notify 0 { match "_" ".*[[:<:]]eth0[[:>:]].*"; action "echo y"; };`: "y",
		`notify 0 { match "_" ".*[[:<:]]th0.*"; action "echo y"; };`:         "",
		`notify 0 { match "_" ".*eth[[:>:]].*"; action "echo y"; };`:         "",
		"notify 0 { action \"echo a \\ \t\n\tb\necho c\"; };":                "a b\nc",
		`notify 0 { match "_" "system=IFNET .*"; action "echo y"; };`:        "y",
		`notify 0 { match "*" ".system=.*LINK_UP"; action "echo y"; };`:      "y",

		`options { set e "eth[0-9]"; }; notify 0 { match "subsystem" "$e"; action "echo y"; };`:      "y",
		`options { set e "eth[0-9]"; }; notify 0 { match "subsystem" "!$e"; action "echo y"; };`:     "",
		`options { set e "!wlan0"; }; notify 0 { match "subsystem" "$e"; action "echo y"; };`:        "y",
		`options { set e "!eth0"; }; notify 0 { match "subsystem" "$e"; action "echo y"; };`:         "",
		`options { set e "!eth0"; }; notify 0 { match "subsystem" "!$e"; action "echo y"; };`:        "y",
		`notify 0 { match "m" "on"; action "echo $m"; }; options { set m "off"; set m "on"; };`:      "on",
		`options { set type "x"; pid-file "/run/x"; }; notify 0 { action "echo $type"; };`:           "LINK_UP",
		"/* a /* b */ notify // c\n 0 # d\n { action \"echo '# // /* */'\"; }; # no newline follows": "# // /* */",
		"\ufeffnotify\u00a00\u00a0{\r\n action \"echo a\\\r\n\u00a0\tb\";\r\n};\r\n":                 "ab",
	} {
		equal(t, conf, run(t, load(t, conf), message(line), ""), want)
	}
}

func TestMediaType(t *testing.T) {
	set := load(t, `notify 2 { media-type "802.11"; action "echo wifi"; };
		notify 1 { media-type "ethernet"; action "echo wire"; };
		notify 0 { media-type "unknown"; action "echo other"; };`)
	for media, want := range map[string]string{"wifi": "wifi", "ethernet": "wire", "other": "other", "atm": ""} {
		equal(t, media, run(t, set, event.New(event.NetUp, "", event.Fields{"name": "x", "media": media}), ""), want)
	}
	equal(t, "the lid", run(t, set, event.New(event.LidOpen, "", nil), ""), "")
	equal(t, "no such interface", run(t, set, message("!system=IFNET subsystem=nothing9"), ""), "")
	equal(t, "the live loopback", run(t, set, message("!system=IFNET subsystem=lo"), ""), "other")
}

func TestExpansion(t *testing.T) {
	ev := message(`!system=S a=1 a-b=2 text="x  y"`)
	ev.Time = ev.Time.AddDate(1999, 0, 0).Add(42000)
	for action, want := range map[string]string{
		"printf '[%s]' $a $a-b $a.b $text pre$text $unset $-": "[1][2][1.b][x  y][prex  y][][]",
		"printf '[%s]' '$a $text' $a' '$a-b":                  "[1 x  y][1 2]",
		"printf '[%s]' $* $_":                                 `[!system=S a=1 a-b=2 text="x  y"][system=S a=1 a-b=2 text="x  y"]`,
		"echo $timestamp":                                     "946684800.000042",
		"echo $$HOME ${HOME} $? $":                            "/home/test /home/test 0 $",
		"echo ${none:-$a}":                                    "1",
		"a=shell; echo $(echo $a $(echo in)) $a $((1+(2)))":   "shell in 1 3",
		"echo `echo $a`":                                      "1",
	} {
		equal(t, action, run(t, load(t, `notify 0 { match "system" "S"; action "`+action+`"; };`), ev, ""), want)
	}
}

func TestHostileSerialNumbers(t *testing.T) {
	serials := []string{
		`'; touch x; '`, `"; touch x; "`, "$(touch x)", "`touch x`", `\'; touch x; #`, "a\ntouch x\n.", "*", " > x ",
		`" system=ACPI subsystem=Lid y="`, "$sernum", `\`, "\xff\x1b[2J", "",
	}
	for action, format := range map[string]string{
		`printf [%s] $sernum`:           "[%s]",
		`printf [%s] a$sernum.b`:        "[a%s.b]",
		`printf [%s] 'a $sernum b'`:     "[a %s b]",
		`printf [%s] "a $sernum b"`:     "[a %s b]",
		`s=$sernum; printf [%s] "${s}"`: "[%s]",
		`sh -c 'printf [%s] $sernum'`:   "[%s]",
		`eval printf [%s] $sernum`:      "[%s]",
	} {
		// No file can put a double quote into an action, but expansion does not rely on that.
		set := load(t, `notify 0 { match "system" "USB"; action "true"; }; notify 9 { match "system" "ACPI"; };`)
		set.Books[0].Rules[1].Plan.Steps[0].Command = actionTemplate(action)
		for _, serial := range serials {
			dir := t.TempDir()
			write(t, filepath.Join(dir, "bait"), "")
			got := run(t, set, event.New(event.USBAttach, "1-1", event.Fields{"serial": serial}), dir)
			equal(t, action, got, fmt.Sprintf(format, serial))
			if _, err := os.Stat(filepath.Join(dir, "x")); err == nil {
				t.Errorf("%s ran the serial number %q", action, serial)
			}
		}
	}
}

func TestProblems(t *testing.T) {
	for conf, want := range map[string]string{
		`notfy 0 { action "true"; };`:                          `1:1: error: expected a statement, but found "notfy"; did you mean "notify"?`,
		`notify { action "true"; };`:                           `1:8: error: expected a priority`,
		`notify 0x10 { action "true"; };`:                      `1:8: error: expected a priority`,
		`notify 99999999999999999999 { };`:                     `1:8: error: expected a priority`,
		"notify 0 {\n\taction \"echo é\"\n};":                  `2:17: error: expected ";", but found "}"`,
		`notify 0 { action "true"; }`:                          `1:28: error: expected ";", but found the end of the file`,
		"notify 0 { action \"true\";\nattach 0 { };":           `2:1: error: expected "}", but found "attach"; close the block of line 1`,
		`notify 0 { action true; };`:                           `1:19: error: expected the value for action`,
		`notify 0 { action "true; };`:                          `1:19: error: this string never ends`,
		"\n  /* notify":                                        `2:3: error: this comment never ends`,
		`notify 0 { match "a" "(b"; };`:                        `1:22: error: `,
		`notify 0 { Match "a" "b"; };`:                         `1:12: error: expected a substatement, but found "Match"; did you mean "match"?`,
		`options { set "a" "b"; };`:                            `1:15: error: expected a variable's name`,
		`notify -5 { action "true"; };`:                        `1:8: error: expected a priority, but found "-"; remove it; the lowest`,
		`notify 0 { action “true”; };`:                         `1:19: error: expected the value for action, but found "“"; put strings in plain double quotes`,
		`notify 0 { match "a" "$b"; };`:                        `1:22: error: the variable "b" is not set yet`,
		`notify 0 { media-type "fddi"; };`:                     `1:23: error: there is no media type "fddi"`,
		`notify 0 { match "a" = ".*"; };`:                      `1:22: warning: the character "=" is ignored`,
		"-\nnotify 0 { action \"true\"; };":                    `1:1: warning: the character "-" is ignored`,
		`notify 0 { action "/no/such/thing"; };`:               `1:19: warning: the program "/no/such/thing" does not exist`,
		`notify 0 { match "system" "ZFS"; action "true"; };`:   `1:1: warning: no Linux source can fire this statement`,
		`attach 0 { match "_HID" "PNP0C0A"; action "true"; };`: `1:1: warning: no Linux source can fire this statement`,
		`options { set a "` + strings.Repeat("a", 40000) + `";
}; notify 0 { match "a" "$a$a"; };`: `2:25: error: the pattern is longer than 64 KiB`,
	} {
		problems := loadAnyway(t, conf).Problems
		if len(problems) == 0 || !strings.Contains(problems[0].String(), "devd.conf:"+want) {
			t.Errorf("%.60s: problems are %v, want %s", conf, problems, want)
		}
	}
}

func TestAnErrorLosesOneStatement(t *testing.T) {
	set := loadAnyway(t, `attach 0 { action "true"; };
		detach 0 { mach "a" "b"; action "true"; };
		notify 0 { action "true"; }; nomatch 0 { action "true"; };`)
	equal(t, "rules", ruleNames(set), []string{"devd-1", "devd-3", "devd-3-32"})
	equal(t, "problems", len(set.Problems), 1)
}

func TestDirectories(t *testing.T) {
	root := t.TempDir()
	const statement = `notify 0 { match "system" "$s"; };`
	write(t, root+"/devd.conf", `options { set s "USB"; directory "a"; directory "missing"; directory "."; };`)
	write(t, root+"/a/2.conf", statement)
	write(t, root+"/a/1.conf", `options { directory "`+root+`/b"; };`+"\n"+statement)
	write(t, root+"/a/3.conf.orig", "junk")
	write(t, root+"/a/.#1.conf", "junk")
	write(t, root+"/b/2.conf", statement+`options { directory "../a"; directory "again"; };`)
	if err := os.Symlink(".", root+"/b/again"); err != nil {
		t.Fatal(err)
	}
	want := []string{"devd-1-2", "devd-2-1", "devd-2-1.2"}
	set := loadPath(root+"/devd.conf", nil)
	equal(t, "problems", set.Problems, nil)
	equal(t, "rules", ruleNames(set), want)

	write(t, root+"/devd.conf", `options { set s "ZFS"; junk`)
	set = loadPath(root+"/devd.conf", set)
	equal(t, "an error is reported", set.Problems.Failed(), true)
	equal(t, "rules after the main file broke", ruleNames(set), want)
	equal(t, "matches", len(set.Match(message("!system=USB"))), 1)
}

func TestNoFile(t *testing.T) {
	set := loadPath(filepath.Join(t.TempDir(), "devd.conf"), nil)
	equal(t, "rules and problems", set.Len()+len(set.Problems), 0)
}

func TestEventsAreNarrow(t *testing.T) {
	for body, want := range map[string]string{
		`match "subsystem" "Lid"; match "system" "ACPI"; match "notify" "0x00";`: "lid.close",
		`match "system" "USB"; match "type" "!ATTACH";`:                          "usb.detach usbinterface.detach",
		`match "intclass" "0x0e";`:                                               "usbinterface.attach usbinterface.detach",
		`match "type" "LINK_.*"; media-type "ethernet";`:                         "net.up net.down",
		`match "mount-type" "nfs";`:                                              "mount.add mount.change mount.remove",
		`match "system" "ACPI"; match "subsystem" "Suspend";`:                    "sleep.prepare",
	} {
		rule := load(t, `notify 0 { `+body+` action "true"; };`).Books[0].Rules[0]
		equal(t, body, fmt.Sprint(rule.Events), "["+want+" message.devd]")
	}
	equal(t, "a statement that only swallows", load(t, `notify 0 { match "a" ".*"; };`).Books[0].Rules[0].Events, nil)
	low := load(t, `notify 0 { match "type" "shutdown-threshold"; action "true"; };`).Books[0].Rules[0]
	equal(t, "thresholds", low.Thresholds, []machine.Threshold{{Level: 5}})
}

func TestOneStatementForOneEvent(t *testing.T) {
	const acpi, pmu = ` { match "system" "ACPI"; action "echo $system"; };`, ` { match "system" "PMU"; action "echo $system"; };`
	for _, c := range []struct {
		conf string
		name event.Name
		want string
	}{
		{`notify 0 { match "subsystem" "Lid"; action "echo $system"; };`, event.LidClose, "ACPI"},
		{`notify 0 { action "echo $system"; };`, event.ACOnline, "ACPI"},
		{`notify 0 { action "echo $system"; };`, event.KeyMute, "PMU"},
		{`notify 0 { match "system" "PMU"; action "echo $type"; };`, event.ACOnline, "plugged"},
		{`notify 0 { action "echo any"; }; notify 1 { match "system" "ACPI"; };`, event.ButtonPower, ""},
		{"notify 0" + acpi + "notify 1" + pmu, event.LidClose, "PMU"},
		{"notify 1" + acpi + "notify 0" + pmu, event.ACOffline, "ACPI"},
		{"notify 0" + pmu + "notify 0" + acpi, event.BatteryRemove, "PMU"},
		{"notify 0" + pmu + `notify 1 { match "system" "ACPI"; };`, event.LidClose, ""},
		{"notify 0" + acpi + `notify 1 { match "type" "ACLINE"; };`, event.ACOnline, ""},
		{"notify 1" + acpi + `notify 0 { action "echo $system"; };`, event.SleepResume, "ACPI\nkernel"},
		{`notify 0 { action "echo $system"; };`, event.DiskMedia, "DEVFS\nGEOM"},
	} {
		equal(t, c.conf, run(t, load(t, c.conf), event.New(c.name, "", nil), ""), c.want)
	}
}

func TestExplain(t *testing.T) {
	set := load(t, `notify 1 { match "system" "ACPI"; action "echo low"; };
		notify 5 { match "subsystem" "Lid"; action "echo $notify"; };
		notify 0 { match "system" "PMU"; match "type" "open"; action "true"; };
		notify 0 { match "type" "close"; action "true"; };
		attach 0 { device-name "sd."; action "true"; };`)
	var got []string
	for _, v := range set.Explain(event.New(event.LidClose, "", nil), machine.State{}) {
		reason, _, _ := strings.Cut(v.Reason, " (")
		got = append(got, fmt.Sprint(v.Rule.Trigger, " ", v.Commands, " ", reason))
	}
	equal(t, "verdicts", got, []string{
		`notify 5 { match "subsystem" "Lid"; } [echo 0x00] `,
		`notify 1 { match "system" "ACPI"; } [] outranked by devd-2`,
		`notify 0 { match "system" "PMU"; match "type" "open"; } [] type is "close", which does not match "open"`,
		`notify 0 { match "type" "close"; } [] outranked by devd-2`,
		`attach 0 { match "device-name" "sd."; } [] only notify statements see this event`,
	})
}

func FuzzParse(f *testing.F) {
	f.Add("options { set a \"!b\"; directory \"d\"; };\nnotify 1 { match \"x\" \"$a\"; media-type \"ATM\"; action \"a \\\n $b\"; }; // c\n")
	f.Add("attach 0 { /* \xa0 */ device-name \"[\"; } “")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, problems := parse("f", text, &fileTree{})
		for _, p := range problems {
			if p.Line < 1 || p.Line > strings.Count(text, "\n")+1 || p.Column < 1 || p.Cause == "" || p.Cure == "" {
				t.Errorf("incomplete problem: %+v", p)
			}
		}
		v := &vocabulary{settings: parsed.settings}
		reviewer := newReviewer(parsed.settings)
		for _, s := range parsed.statements {
			reach := reviewer.reachOf(s)
			s.bind(v, reach.wordings)
			reviewer.review(&reach)
			for _, r := range v.read(event.New(event.LidClose, "", nil)) {
				if s.Matches(&r) && len(s.rule.Plan.Steps) > 0 && !strings.Contains(fmt.Sprint(s.rule.Events), "lid.close") {
					t.Errorf("%s matches %s, but lists %v", s, r.Text, s.rule.Events)
				}
			}
		}
	})
}

func FuzzExpand(f *testing.F) {
	f.Add("echo $a-b ${c} $(d $e) '$*' $$ $")
	f.Add("$(($_")
	f.Fuzz(func(t *testing.T, action string) {
		var rejoined strings.Builder
		for _, part := range splitVariables(action) {
			rejoined.WriteString(part.Text + part.Var)
		}
		if got, want := strings.ReplaceAll(rejoined.String(), "$", ""), strings.ReplaceAll(action, "$", ""); got != want {
			t.Errorf("the parts hold %q, want %q", got, want)
		}
		const value = "\x01\x02;"
		script := actionTemplate(action).Expand(func(string) string { return value }).Script
		if strings.Contains(script, "\x01") && !strings.Contains(action, "\x01") {
			t.Errorf("a value is in the script %q", script)
		}
	})
}
