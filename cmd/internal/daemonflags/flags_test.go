package daemonflags

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"acpid-ng/dbus"
	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
	"acpid-ng/service"
)

// classicFlags are the long options of acpid 2.0.33, by letter.
var classicFlags = map[string]string{
	"c": "confdir", "C": "clientmax", "d": "debug", "e": "eventfile", "f": "foreground", "l": "logevents",
	"g": "socketgroup", "m": "socketmode", "s": "socketfile", "S": "nosocket", "p": "pidfile", "L": "lockfile",
	"n": "netlink", "r": "dropaction", "t": "tpmutefix", "v": "version", "h": "help",
}

func TestCommandLines(t *testing.T) {
	foreground := func(s *Settings) { s.Foreground, s.PIDFile = true, "" }
	for _, test := range []struct {
		spellings []string
		change    func(*Settings)
	}{
		{[]string{"stray", "-", "-- -x", "-e /proc/acpi/event"}, func(*Settings) {}},
		{[]string{"-c d", "-cd", "--confdir=d", "--co d", "-c x stray -c d"}, func(s *Settings) { s.Rules.EventsDir = rules.Path{Name: "d"} }},
		{[]string{"-C 16", "-C0x10", "--clientmax 020"}, func(s *Settings) { s.Socket.MaxClients = 16 }},
		{[]string{"-dd", "-d --de", "-ddf"}, func(s *Settings) { foreground(s); s.Debug, s.LogEvents = 2, true }},
		{[]string{"-e -f", "--e=-f"}, func(s *Settings) { s.EventFile = "-f" }},
		{[]string{"-f", "--f"}, foreground},
		{[]string{"-l", "--log", "--logevents stray", "-l ", "-l --"}, func(s *Settings) { s.LogEvents = true }},
		{[]string{"-lf", "-fl", "-l -f"}, func(s *Settings) { foreground(s); s.LogEvents = true }},
		{[]string{"-l /log", "-l/log", "--logfile /log", "--logf=/log"}, func(s *Settings) { s.LogEvents, s.LogPath = true, "/log" }},
		{[]string{"-g power", "--socketg=power"}, func(s *Settings) { s.Socket.Group = "power" }},
		{[]string{"-m 660", "-m0660", "--socketmode 2660"}, func(s *Settings) { s.Socket.Mode = 0o660 }},
		{[]string{"-s s", "--socketf s"}, func(s *Settings) { s.Socket.Path = "s" }},
		{[]string{"-S", "-S file", "-S/file", "--no", "--nosocket=file", "--nosocket file"}, func(s *Settings) { s.NoSocket = true }},
		{[]string{"-p p", "--p p"}, func(s *Settings) { s.PIDFile = "p" }},
		{[]string{"-p /dev/null", "--pidfile="}, func(s *Settings) { s.PIDFile = "" }},
		{[]string{"-L l", "--loc=l"}, func(s *Settings) { s.LockFile = "l" }},
		{[]string{"-n", "--ne", "-ne file", "-e file -n"}, func(s *Settings) { s.netlink = true }},
		{[]string{"-r x", "--dr x"}, func(s *Settings) { s.Rules.DropAction = "x" }},
		{[]string{"-t", "--t"}, func(s *Settings) { s.ThinkPadMute = true }},
		{[]string{"-vh", "--v --h"}, func(s *Settings) { s.Version, s.Help = true, true }},
		{[]string{"--runner=direct --bus none --serial", "--ru direct --b=none --se"}, func(s *Settings) {
			s.Runner, s.Bus, s.Serial = service.RunnerDirect, dbus.None, true
		}},
	} {
		want, _ := defineFlags()
		test.change(want)
		for _, line := range test.spellings {
			got, err := Parse(strings.Split(line, " "))
			if err != nil {
				t.Errorf("%q: %v", line, err)
			} else if diff := cmp.Diff(want, got, cmp.AllowUnexported(Settings{})); diff != "" {
				t.Errorf("%q (-want +got):\n%s", line, diff)
			}
		}
	}
}

func TestBadCommandLines(t *testing.T) {
	for line, want := range map[string]string{
		"-fx": "unknown option -x", "--nonsense": "unknown option --nonsense", "--d": "could be --dropaction or --debug",
		"-fc": "--confdir needs a value", "--logfile": "--logfile needs a value", "-C many": "clientmax", "-C -1": "negative",
		"-m 8": "octal", "-m 17777": "octal", "--runner=fork": "auto, systemd or direct", "--bus=user": "auto, system, session or none",
	} {
		if _, err := Parse(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

func TestEveryAbbreviationOfAcpidStillWorks(t *testing.T) {
	_, flags := defineFlags()
	for letter, name := range classicFlags {
		if flag := flags.ShorthandLookup(letter); flag == nil || flag.Name != name {
			t.Errorf("-%s is not --%s", letter, name)
		}
		for size := 1; size <= len(name); size++ {
			prefix, rivals := name[:size], 0
			for _, other := range classicFlags {
				if other != name && strings.HasPrefix(other, prefix) {
					rivals++
				}
			}
			if flag, err := complete(prefix, flags); (err == nil && flag.Name == name) != (rivals == 0) {
				t.Errorf("--%s, which %d other flags share with --%s: %v", prefix, rivals, name, err)
			}
		}
	}
}

func TestManualListsEveryFlag(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/acpid.md")
	peertest.Must(t, err)
	rows := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| (`-.*?) \\| (.*) \\|$").FindAllStringSubmatch(string(manual), -1) {
		rows[strings.ReplaceAll(row[1], "`", "")] = row[2]
	}
	_, flags := defineFlags()
	flags.VisitAll(func(flag *pflag.Flag) {
		spelling := "--" + flag.Name
		if flag.Shorthand != "" {
			spelling = "-" + flag.Shorthand + ", " + spelling
		}
		if takesValue(flag) {
			value, _ := pflag.UnquoteUsage(flag)
			spelling += " " + value
		}
		if meaning, listed := rows[spelling]; !listed {
			t.Errorf("the manual lacks %s", spelling)
		} else if !slices.Contains([]string{"", "false", "0"}, flag.DefValue) && !strings.Contains(meaning, "`"+flag.DefValue+"`") {
			t.Errorf("the manual lacks the default of %s, %s", spelling, flag.DefValue)
		}
		delete(rows, spelling)
	})
	for spelling := range rows {
		t.Errorf("the manual lists %s, which is no flag", spelling)
	}
}

func FuzzParseFlags(f *testing.F) {
	for _, seed := range []string{"-fl log", "-S/x --log", "--=", "-\xff", "--conf -- -ddm660", "--debug=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, line string) {
		args := strings.Split(line, " ")
		want, err := Parse(args)
		if err != nil {
			return
		}
		_, flags := defineFlags()
		modern, _ := modernize(args, flags)
		got, err := Parse(modern)
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(Settings{})); err != nil || diff != "" {
			t.Errorf("%q and %q differ: %v\n%s", args, modern, err, diff)
		}
	})
}
