package devd

import (
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

func TestParseLine(t *testing.T) {
	type vars = map[string]string
	for line, want := range map[string]vars{
		`!system=ACPI subsystem=Lid type=\_SB_.LID_ notify=0x00` + "\n": {"system": "ACPI", "subsystem": "Lid", "type": `\_SB_.LID_`, "notify": "0x00"},

		`!system=A a="x \"y\" \\ \z" b= a-b=c=d system=B `: {"system": "B", "a": `x "y" \ \z`, "b": "", "a-b": "c=d"},
		`+ums0 at bus=0 sernum="" on uhub1`:                {"device-name": "ums0", "bus": "uhub1", "sernum": ""},
		`-ums0 at   on uhub1`:                              {"device-name": "ums0", "bus": "uhub1"},
		`+wlan0`:                                           {"device-name": "wlan0"},
		`? at slot=3 vendor=0x8086 on pci0`:                {"slot": "3", "vendor": "0x8086", "bus": "pci0"},
	} {
		got, err := parseLine(line)
		if err != nil {
			t.Errorf("%s: %v", line, err)
		}
		equal(t, line, got, want)
	}
}

func TestCheckLine(t *testing.T) {
	for line, want := range map[string]string{
		"":                                 "starts with !",
		"system=ACPI":                      "starts with !",
		"!":                                "names no system",
		"+ at a=b":                         "no device's name",
		"!system=A b c=d":                  `"b" is not of the form key=value`,
		"+a at on b c":                     `"c" is not of the form key=value`,
		`!system=A b="c`:                   "never closes",
		"!system=A\n!system=B":             "one event at a time",
		"!a=" + strings.Repeat("b", 1<<16): "longer than",
	} {
		if err := CheckLine(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", line, err, want)
		}
	}
}

func FuzzLine(f *testing.F) {
	for _, line := range []string{`!system=A b="c \" d"`, "+a at b=c on d", "-a", "? at on ."} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, text string) {
		v := &vocabulary{}
		if readable := len(v.read(message(text))) == 1; readable != (CheckLine(text) == nil) {
			t.Errorf("CheckLine and Read disagree on %q", text)
		}
		if len(text) > 1000 {
			return
		}
		// Whatever a device calls itself, its line parses back to the same variables.
		r := v.read(event.New(event.NetRename, "", event.Fields{"old_name": text, "name": text}))[0]
		vars, err := parseLine(r.Text)
		if err != nil || len(vars) != 4 || vars["type"] != "RENAME" || vars["name"] != event.Printable(text) {
			t.Errorf("%q reads back as %q, %v", r.Text, vars, err)
		}
	})
}
