package acpid

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// onField returns the start of a rule for an event that has the first word of match as a field.
func onField(t *testing.T, match string) (event.Name, string) {
	t.Helper()
	field, _ := cutWord(match)
	if field == event.FieldThreshold {
		return event.BatteryBelow, "on=battery.below 5% 15% 5min 15min\nmatch=" + match
	}
	for _, kind := range event.Catalog() {
		hasField := slices.Contains(kind.Fields, field) || field == event.FieldDevice && !kind.Name.OfSupplies()
		if hasField && !needsLevel(kind.Name) {
			return kind.Name, "on=" + string(kind.Name) + "\nmatch=" + match
		}
	}
	t.Fatalf("no event has the field %s", field)
	return "", ""
}

func TestPlainValuesAreWhole(t *testing.T) {
	for _, c := range []struct{ match, fits, misses string }{
		{"status charging", "charging", "discharging"},
		{"status Charging|full", "charging full", "discharging idle"},
		{"status (charging|dis)", "charging discharging", "full"},
		{"status (charging)|(idle)", "charging idle", "discharging"},
		{"status dis", "discharging", "charging"},
		{"status .*charging", "charging discharging", "full"},
		{"status charging$", "charging discharging", "full"},
		{"kind hibernate", "hibernate", "suspend-then-hibernate"},
		{"kind suspend", "suspend", "suspend-then-hibernate"},
		{"kind hybrid", "hybrid-sleep", "suspend"},
		{"family 4", "ipv4", "ipv6"},
		{"signal alrm", "ALRM", "VTALRM"},
		{"percent 5", "5", "95 50"},
		{"percent 0|10", "0 10", "100 20"},
		{"percent ^[0-9]$", "5", "15"},
		{"percent 5$", "5 95", "50"},
		{"percent_used 5", "5", "-5 15"},
		{"percent_used -", "-5", "5"},
		{"percent_used -5", "-5", "-50"},
		{"threshold 5%", "5%", "15% 5min"},
		{"threshold 5", "5% 5min", "15% 15min"},
		{"threshold 5min", "5min", "15min"},
		{"threshold min", "5min 15min", "5%"},
		{"uid 100", "100", "1000"},
		{"session 2", "2", "c2 12"},
		{"fs_device 8:1", "8:1", "8:17 18:1"},
		{"fs_device 8:", "8:1", "18:1"},
		{"vendor 46D", "046d", "46d0"},
		{"product c52", "c52b 0c52", "1c52"},
		{"product 082", "0825 0082", "1082"},
		{"vendor ^04", "046d", "1046"},
		{"interface_class 3", "03", "30"},
		{"pci_class 03", "030000", "0c0330"},
		{"pci_class 0c03", "0c0330", "000c03"},
		{"data 1", "00000001", "00001005"},
		{"name eth", "eth0 veth1", "lo"},
	} {
		name, text := onField(t, c.match)
		set := loadText(t, text+run)
		if len(set.Problems) > 0 || !strings.HasSuffix(set.Books[0].Rules[0].Trigger.String(), "match="+c.match) {
			t.Errorf("%s: not loaded as written: %v", c.match, set.Problems)
		}
		field, _ := cutWord(c.match)
		for values, want := range map[string]int{c.fits: 1, c.misses: 0} {
			for value := range strings.FieldsSeq(values) {
				if got := len(set.Match(event.New(name, "", event.Fields{field: value}))); got != want {
					t.Errorf("%s on %s: got %d matches, want %d", c.match, value, got, want)
				}
			}
		}
	}
}

func TestPatternsThatCannotFit(t *testing.T) {
	for words, matches := range map[string][]string{
		"typographic quotes":          {"name “eth0”", "name ‘eth0’", "status „full“", "name «eth0»", "name `eth0`"},
		"ethernet, wifi, atm, other":  {"media wireless", "media wifi|wired", "media wifi,ethernet", "media wifi | atm", "media ^wlan.*", "media ^wi$", "media !wifi"},
		"HUP, INT":                    {"signal SIGHUP", "signal 1x"},
		"fits only":                   {"kind sleep", "media net", "signal 1"},
		"when=battery<15%":            {"percent <15", "percent < 15%", "percent below 15", "percent <=14"},
		"when=battery>80%":            {"percent >80", "percent ≥81"},
		"when=battery<10min":          {"minutes <10"},
		"cannot compare":              {"seconds >3600", "percent 10-20", "percent_used 1-5", "percent 10..20"},
		"from 0 to 100":               {"percent 15%", "percent 101", "percent 05", "percent 7,5", "percent low", "percent ^[0-9]{4}$"},
		"just a number":               {"usb_bus 001", "minutes 10min", "uid root", "prefix /24", "seconds [0-9]+s"},
		"1d6b and match=product 0002": {"vendor 1d6b:0002", "product ^1D6B:0002$", "vendor ID 1d6b:0002", "model 1d6b:0002"},
		"without 0x":                  {"vendor 0x046d", "product ^(0x1|0x2).*", "data 0X80"},
		"manufacturer":                {"vendor Logitech", "product .*Receiver.*"},
		"hex digits, as in":           {"vendor ^46d$", "vendor 046dc52b", "vendor 046d, 1209", "interface_class hid", "release 1\\.00", "type .{9}"},
		"means 0046":                  {"vendor 046"},
		"leave out /dev/":             {"name /dev/sda"},
		"a blank or a comma":          {"name eth0,eth1", "name eth0 | eth1", "fstype ext4, vfat", "connector DP-1 DP-2"},
		"negate":                      {"name !lo", "percent !5"},
	} {
		for _, match := range matches {
			_, text := onField(t, match)
			wantProblem(t, text+run, rules.Warning, words)
		}
	}
	wantProblem(t, "event=“button/lid”"+run, rules.Warning, "typographic quotes")
	wantProblem(t, "on=battery.change / match=percent<15"+run, rules.Error, "when=battery<15%")
}

func TestASupplyCannotBePickedByItsName(t *testing.T) {
	const cure = "all supplies together"
	for _, on := range []string{"on=ac.offline", "on=ac.*", "on=battery.below 5%", "on=lid.close battery.change"} {
		wantProblem(t, on+" / device=ACAD"+run, rules.Error, cure)
		wantProblem(t, on+" / match=device ^BAT0$"+run, rules.Warning, cure)
	}
	for _, text := range []string{"on=ac.offline\nmatch=device ^power$", "on=lid.close\nmatch=device ^Lid"} {
		if problems := loadText(t, text+run).Problems; len(problems) > 0 {
			t.Errorf("%s: %v", text, problems)
		}
	}
}

func TestTwoPatternsForOneField(t *testing.T) {
	for excluded, pairs := range map[bool][]string{
		true: {
			"name eth0,eth1", "name eth0,wlan0", "name lo,eth0", "name ^eth,^wl", "name ^eth0$,wl.*", "name 0$,1$", "status charging,discharging", "percent 5,15",
			"vendor 046d,1209", "device BAT0,BAT1", "label backup,photos", "mount_point /mnt/a,/mnt/b", "media wifi|atm,ethernet", "uid 100,1000",
		},
		false: {
			"name ^wl,0$", "name eth,eth0", "name nvme,p1", "options nosuid,nodev", "model Logitech,Mouse", "percent ^1,5$", "vendor ^04,046d",
			"mount_point /media,backup", "status full|idle,full", "model Bob’s,Mouse", "mount_point media,bob", "name enx,00e04c",
		},
	} {
		for _, pair := range pairs {
			first, second, _ := strings.Cut(pair, ",")
			field, _ := cutWord(first)
			_, text := onField(t, first)
			if text += "\nmatch=" + field + " " + second + run; excluded {
				wantProblem(t, text, rules.Warning, "one line with |")
			} else if problems := loadText(t, text).Problems; len(problems) > 0 {
				t.Errorf("%s: %v", pair, problems)
			}
		}
	}
}

func TestMatchGoesByCharactersAndEventByBytes(t *testing.T) {
	disk := event.New(event.DiskAdd, "sda", event.Fields{event.FieldLabel: "Café"})
	for pattern, want := range map[string]int{"^Caf.$": 1, "^Caf[eé]$": 1, "^CAFÉ$": 1, "^Caf..$": 0} {
		if got := len(loadText(t, "on=disk.add\nmatch=label "+pattern+run).Match(disk)); got != want {
			t.Errorf("match=label %s fits %d times", pattern, got)
		}
	}
	for pattern, want := range map[string]int{"^Caf.$": 0, "^Caf..$": 1} {
		if got := len(loadText(t, "event="+pattern+run).Match(event.FromLine("Café"))); got != want {
			t.Errorf("event=%s fits %d times", pattern, got)
		}
	}
}
