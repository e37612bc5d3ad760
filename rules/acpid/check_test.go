package acpid

import (
	"fmt"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

const (
	run   = "\naction=true"
	onLid = "on=lid.close\n"
)

// findings lists files with exactly one problem: its line, its severity, and words of its text.
var findings = []struct {
	text     string
	line     int
	severity rules.Severity
	words    string
}{
	{"event=lid", 1, rules.Error, "no action= or unit="},
	{"# c\naction=true", 2, rules.Error, "no event= or on="},
	{"event=*" + run, 1, rules.Error, ".*"},
	{`event=(a)\1` + run, 1, rules.Error, "back-reference"},
	{"event=lid\naction=date +%s", 2, rules.Error, `write "%%s"`},
	{"event=lid\naction=echo 5%", 2, rules.Error, `write "%%"`},
	{"event=lid\nevent=power" + run, 2, rules.Warning, "a file holds one rule"},
	{"event=lid\nevent = power" + run, 2, rules.Warning, "ignored"},
	{"event=lid\nevent=" + run, 2, rules.Warning, "no value"},
	{"event=lid\nwhne=ac" + run, 2, rules.Error, "did you mean when=?"},
	{onLid + "whne=ac" + run, 2, rules.Error, "did you mean when=?"},
	{onLid + "when: ac" + run, 2, rules.Error, "did you mean when=?"},
	{onLid + "property Nice=5" + run, 2, rules.Error, "did you mean property=?"},

	{"event=button/lid " + run, 1, rules.Warning, "trailing blank"},
	{"event= button/lid" + run, 1, rules.Warning, "starts with a blank"},
	{"event=button/lid\u00a0LID" + run, 1, rules.Warning, "no-break space"},
	{`event="button/lid"` + run, 1, rules.Warning, "quotes"},
	{"event=button/lid # why" + run, 1, rules.Warning, "comment"},
	{`event=battery \d` + run, 1, rules.Warning, `\d`},
	{"event=button/power PWRF" + run, 1, rules.Warning, "PWRF is a firmware name"},
	{"event=battery BAT0.*" + run, 1, rules.Warning, "/proc/acpi/event"},
	{"event=button/lid LID0" + run, 1, rules.Warning, "LID0"},
	{"event=hotkey (ATKD|HOTK) 0000005e" + run, 1, rules.Warning, "ATKD"},
	{"event=ibm/hotkey HKEY 00000080 00001005" + run, 1, rules.Warning, "HKEY"},
	{"event=button/lid LID 00000080" + run, 1, rules.Warning, "button/lid LID close"},
	{"event=button/lid.*closed" + run, 1, rules.Warning, "fits no line"},
	{"event=buton/power.*" + run, 1, rules.Warning, "did you mean button/power?"},
	{"event=button/up" + run, 1, rules.Warning, "keystroke"},
	{"event=ac.online" + run, 1, rules.Warning, "write on=ac.online"},
	{"event=battery.below 15%" + run, 1, rules.Warning, "write on=battery.below 15%"},
	{"event=usb.*" + run, 1, rules.Warning, "write on=usb.*"},

	{"on=lid.closed" + run, 1, rules.Error, "did you mean lid.close?"},
	{"on=lid" + run, 1, rules.Error, "did you mean lid.*?"},
	{"on=button/lid" + run, 1, rules.Error, "on=lid.close lid.open"},
	{"on=lid.close docked" + run, 1, rules.Error, "when=docked"},
	{"on=sleep.req*" + run, 1, rules.Error, "never stands for"},
	{"on=" + run, 1, rules.Error, "no value"},
	{"on=battery.below" + run, 1, rules.Error, "needs a level"},
	{"on=battery.below 15" + run, 1, rules.Error, "battery.below 15%"},
	{"on=battery<15%" + run, 1, rules.Error, "write on=battery.below 15%"},
	{"on=battery <= 15 %" + run, 1, rules.Error, "write on=battery.below 16%"},
	{"on=Battery>90" + run, 1, rules.Error, "write on=battery.above 90%"},
	{"on=battery<10min" + run, 1, rules.Error, "write on=battery.below 10min"},
	{"on=battery below 5%" + run, 1, rules.Error, "write on=battery.below 5%"},
	{"on=battery.below=12" + run, 1, rules.Error, "write on=battery.below 12%"},
	{"on=battery.below = 12" + run, 1, rules.Error, "write on=battery.below 12%"},
	{"on=battery.below <12%" + run, 1, rules.Error, "write on=battery.below 12%"},
	{"on=battery.above:70%" + run, 1, rules.Error, "write on=battery.above 70%"},
	{"on=battery.below(5%)" + run, 1, rules.Error, "write on=battery.below 5%"},
	{"on=battery.low" + run, 1, rules.Error, "write on=battery.below 15%"},
	{"on=battery.chnge key.f13" + run, 1, rules.Error, "did you mean battery.change?"},
	{"on=temperature>85C" + run, 1, rules.Error, "while=temperature>85C"},
	{"on=battery.below 0%" + run, 1, rules.Error, "1 to 100"},
	{"on=battery.below 7,5%" + run, 1, rules.Error, "whole"},
	{"on=battery.above 100%" + run, 1, rules.Error, "0 to 99"},
	{"on=battery.above 10min" + run, 1, rules.Error, "percentage"},
	{"on=sleep.resume\nevent=lid" + run, 2, rules.Warning, "without an acpid line"},
	{onLid + "event=button/power" + run, 2, rules.Warning, "other events"},

	{"on=usb.attach\nmatch=vendr 046d" + run, 2, rules.Error, "did you mean vendor?"},
	{onLid + "match=vendor 046d" + run, 2, rules.Error, "no field"},
	{"on=usb.attach\nmatch=vendor=046d" + run, 2, rules.Error, "a field, a blank and a pattern"},
	{"on=usb.attach\nmatch=vendor = 046d" + run, 2, rules.Error, "a field, a blank and a pattern"},
	{"on=usb.attach\nmatch=vendor (" + run, 2, rules.Error, "bad pattern"},
	{"on=usb.attach\nmatch=vendor 0x046d" + run, 2, rules.Warning, "without 0x"},
	{"on=usb.attach lid.open\nmatch=vendor 046d" + run, 2, rules.Warning, "lid.open has no field vendor"},

	{onLid + "when=ac battery" + run, 2, rules.Error, "never hold together"},
	{onLid + "when=batery" + run, 2, rules.Error, "did you mean battery?"},
	{onLid + "when=battery<4" + run, 2, rules.Error, "battery<4%"},
	{onLid + "when=!lid-closed" + run, 2, rules.Warning, "never runs"},
	{onLid + "while=battery" + run, 2, rules.Error, "write when="},
	{"event=lid\nwhile=battery" + run, 2, rules.Error, "write when="},
	{onLid + "undo=true" + run, 2, rules.Error, "needs while="},
	{onLid + "whole=true" + run, 2, rules.Error, "unknown key"},
	{"while=lid-closed\nudno=true" + run, 2, rules.Error, "did you mean undo=?"},
	{"while=lid.close" + run, 1, rules.Error, "lid-closed?"},
	{"while=battery>80%\nwhile=battery<20%" + run, 2, rules.Error, "never hold together"},
	{"while=ac\nwhen=docked" + run, 2, rules.Error, "in while="},
	{"while=ac\nmatch=percent 5" + run, 2, rules.Error, "does not go with while="},
	{"while=ac\ndebounce=1" + run, 2, rules.Error, "write delay="},
	{"while=ac\naction=<drop>", 2, rules.Error, "no event to drop"},
	{"while=ac\nbusy=skip\nunit=a", 2, rules.Error, "busy=queue"},
	{"while=ac\nundo=date +%s" + run, 2, rules.Error, `write "%%s"`},
	{"while=ac\nundo=no-such-program" + run, 2, rules.Warning, "PATH"},
	{"while=ac\nundo=echo %e" + run, 2, rules.Error, "%e is empty"},
	{"while=ac\naction=echo $ACPID_FIELD_TEMPRATURE", 2, rules.Error, "ACPID_FIELD_TEMPERATURE?"},
	{"while=ac\ninitial=yes" + run, 2, rules.Warning, "does nothing"},
	{"while=ac\nexclusive=yes" + run, 2, rules.Warning, "does nothing"},
	{onLid + "when=lid-open" + run, 2, rules.Warning, "never runs"},
	{"on=battery.below 5%\nwhen=ac" + run, 2, rules.Warning, "never runs"},
	{"event=battery\naction=echo $ACPID_FIELD_PERCENT", 2, rules.Warning, "use on="},
	{"on=button.power\ninitial=yes" + run, 2, rules.Warning, "does nothing"},
	{"on=ac.online\nexclusive=yes" + run, 2, rules.Warning, "does nothing"},
	{onLid + "initial=maybe" + run, 2, rules.Error, "yes or no"},
	{onLid + "delay=soon" + run, 2, rules.Error, "500ms"},
	{onLid + "delay=1,5s" + run, 2, rules.Error, `"1,5s"; a comma is no decimal point here: write 1.5s`},
	{onLid + "debounce=0,25" + run, 2, rules.Error, "write 0.25"},
	{onLid + "timeout=1,500 ms" + run, 2, rules.Error, "or 1500 ms"},
	{onLid + "when=battery<7,5%" + run, 2, rules.Error, `"battery<7,5%"; write a whole number`},
	{"event=" + strings.Repeat("(", 201) + "a" + strings.Repeat(")", 201) + run, 1, rules.Error, "over 200 levels"},
	{"on=sleep.request\ndelay=1" + run, 2, rules.Error, "cannot hold up"},
	{"on=sleep.prepare\ndebounce=1" + run, 2, rules.Error, "cannot hold up"},
	{"on=*\ndebounce=1" + run, 2, rules.Warning, "cannot hold up"},
	{onLid + "busy=skp" + run, 2, rules.Error, "did you mean skip?"},
	{onLid + "user=" + run, 2, rules.Error, "no value"},
	{onLid + "user=@all" + run, 2, rules.Error, "@active"},
	{onLid + "user=1000" + run, 2, rules.Error, "login name"},
	{onLid + "user=no-such-user" + run, 2, rules.Warning, "no local user"},
	{onLid + "property=MemoryMx=1M" + run, 2, rules.Error, "did you mean MemoryMax?"},
	{onLid + "property=User=root" + run, 2, rules.Error, "user="},
	{onLid + "unit=a" + run, 2, rules.Error, "both"},
	{onLid + "unit=systemctl start a", 2, rules.Error, "action="},
	{onLid + "unit=a@.service", 2, rules.Error, "instance"},
	{onLid + "unit=a.sevice", 2, rules.Warning, "did you mean .service?"},
	{onLid + "unit=a\nproperty=Nice=1", 3, rules.Error, "existing unit"},

	{"on=key.f133" + run, 1, rules.Error, "did you mean key.f13?"},
	{"on=key.code768" + run, 1, rules.Error, "1 to 767"},
	{"on=key.ctrl + f9" + run, 1, rules.Error, "no blanks"},
	{"on=key.ctrl+leftctrl" + run, 1, rules.Error, "twice"},
	{"on=f13" + run, 1, rules.Error, "did you mean key.f13?"},
	{"on=key.kp*" + run, 1, rules.Error, "never stands for a private key"},
	{"event=KEY_F13" + run, 1, rules.Warning, "write on=key.f13"},
	{"event=.*(KEY_POWER).*" + run, 1, rules.Warning, "write on=button.power"},
	{"event=key.f13" + run, 1, rules.Warning, "write on=key.f13"},
	{"on=key.rightalt+e" + run, 1, rules.Error, "passwords"},
	{"on=key.a" + run, 1, rules.Error, "passwords"},
	{"on=key.shift+left\nmatch=vendor ." + run, 1, rules.Error, "match=device"},
	{"on=key.f13\ngrab=yes" + run, 2, rules.Error, "needs match=device"},
	{"on=button.power\nmatch=device remote\nexclusive=yes" + run, 3, rules.Warning, "grab=yes"},
	{"on=key.f13\nhold=0" + run, 2, rules.Error, "such as 3s"},
	{"on=key.f13\nhold=long" + run, 2, rules.Error, "500ms"},
	{"on=key.f13\nhld=3s" + run, 2, rules.Error, "did you mean hold=?"},
	{"on=key.f13\ntaps=0" + run, 2, rules.Error, "1 to 5"},
	{"on=key.f13\nhold=1\ntaps=1" + run, 3, rules.Error, "both"},
	{"on=key.f13\nhold=1\nrepeat=yes" + run, 3, rules.Error, "run once"},
	{"on=key.f13\nmatch=taps 2" + run, 2, rules.Error, "taps= line"},
	{onLid + "hold=1" + run, 2, rules.Error, "only for the keys"},
	{"event=button/power\nhold=3s" + run, 2, rules.Error, "on=button.power"},
	{"event=button/power\nrepeat=3" + run, 2, rules.Error, "yes or no"},
	{onLid + "grab=no" + run, 2, rules.Warning, "only for the keys"},
	{onLid + "old=/bin/foo" + run, 2, rules.Error, "unknown key"},
	{onLid + "repeat this for each lid" + run, 2, rules.Error, "key=value"},
	{"on=key.f13\nhold 3s" + run, 2, rules.Error, "did you mean hold=?"},
	{"on=key.f13\nhold=3000" + run, 2, rules.Warning, "counts seconds"},
	{"on=key.f13\nmatch=zzz x" + run, 2, rules.Error, "one of path, phys, product, vendor, device"},
	{"on=key.ctrl-alt-f9" + run, 1, rules.Error, "write ctrl+alt+f9 for it"},
	{"on=key.super+f9" + run, 1, rules.Error, "write meta for it"},
	{"on=key.183" + run, 1, rules.Error, "write code183 for it"},
	{"on=key.ctrl+button.power" + run, 1, rules.Error, "write power for it"},
	{"on=button.power\nmatch=vendor 1209\nexclusive=yes" + run, 3, rules.Warning, "every such device"},
	{"on=button.power\nmatch=device remote\nexclusive=yes\ngrab=yes" + run, 3, rules.Warning, "remove it"},
	{"while=ac\ntaps=2" + run, 2, rules.Error, "only for the keys"},

	{onLid + "action=/no/such/program", 2, rules.Warning, "does not exist"},
	{onLid + "action=/etc/passwd", 2, rules.Warning, "not executable"},
	{onLid + "action=no-such-program", 2, rules.Warning, "PATH"},
	{"on=sleep.request\naction=echo 'a", 2, rules.Error, "never closes"},
	{onLid + "exclusive=yes\naction=true; fi", 3, rules.Error, "syntax error"},
	{"while=ac\nundo=true; fi" + run, 2, rules.Error, "syntax error"},
	{onLid + "action=echo 'a", 2, rules.Warning, "never closes"},
	{onLid + "action=echo a\u00a0b", 2, rules.Error, "no-break space"},
	{onLid + "action=echo “a b”", 2, rules.Error, "typographic"},
	{onLid + `action=echo a \`, 2, rules.Error, "continue"},
	{onLid + "action=notify-send hi", 2, rules.Warning, "user=@active"},
	{"on=sleep.resume\naction=echo %e", 2, rules.Error, "%e is empty"},
	{"on=ac.online\naction=echo $ACPID_FIELD_PRECENT", 2, rules.Error, "did you mean ACPID_FIELD_PERCENT?"},
	{"event=lid\naction= ", 2, rules.Warning, "blank"},
	{"event=lid\naction=<drop> ", 2, rules.Warning, "remove the blank"},
	{"event=lid\naction=<Drop>", 2, rules.Warning, "write action=<drop>"},
	{"event=lid\ndelay=1\naction=<drop>", 2, rules.Error, "cannot limit a drop"},
	{"event=lid\ntimeout=1\naction=<drop>", 2, rules.Warning, "does nothing"},
	{"on=usb.attach\nmatch=serial ^A1$|" + run, 2, rules.Error, "one side of a |"},
	{"event=lid|\nwhen=ac" + run, 1, rules.Error, "one side of a |"},
	{"on=usb.attach\nmatch=serial (A1|B2|)" + run, 2, rules.Error, "fits any text"},
	{"on=usb.attach\nmatch=serial A*" + run, 2, rules.Error, "fits any text"},
	{"on=battery.status\nmatch=status charg" + run, 2, rules.Error, "charging and discharging"},
	{"on=sleep.request\naction=sleep", 2, rules.Error, "only waits"},
	{"while=ac\nundo=<drop>" + run, 2, rules.Error, "is no command"},
	{"event=lid|" + run, 1, rules.Warning, "one side of a |"},
	{"on=ac.offline\nmatch=percent [0-15]" + run, 2, rules.Error, "cannot compare"},
	{"on=disk.add\nmatch=uuid ^YOUR-UUID$" + run, 2, rules.Warning, "not filled in"},
	{onLid + "action=echo a \\ ", 2, rules.Error, "continue"},
	{"event=lid\naction=echo a \\", 2, rules.Warning, "continue"},
	{"event=lid\naction=echo “a b”", 2, rules.Warning, "typographic"},
}

func TestFindings(t *testing.T) {
	for _, c := range findings {
		set := loadText(t, c.text)
		if len(set.Problems) != 1 {
			t.Errorf("%q: got %v, want one problem", c.text, set.Problems)
			continue
		}
		if p := set.Problems[0]; p.Line != c.line || p.Severity != c.severity || !strings.Contains(p.String(), c.words) {
			t.Errorf("%q: got %v, want %s on line %d with %q", c.text, p, c.severity, c.line, c.words)
		}
		if loaded := set.Len() == 1; loaded != (c.severity == rules.Warning) {
			t.Errorf("%q: loaded is %v after a problem of severity %s", c.text, loaded, c.severity)
		}
	}
}

func TestSoundRulesDrawNoWarning(t *testing.T) {
	texts := []string{
		onLid + "user=root" + run,
		"on=usb.attach\nmatch=serial ^(A1|)$\nmatch=model .*" + run,
		onLid + "action=echo 'a\u00a0b' \"“c”\"",
		onLid + "property=WorkingDirectory=/opt\naction=./job",
		onLid + `property="Nice=5"` + run,
		"on=headphone.plug\ninitial=yes\ndelay=1\ndebounce=1" + run,
		"on=lid.*\nwhen=lid-closed" + run,
		"on=key.power2\nexclusive=yes" + run,
		"on=key.ctrl+sleep\nexclusive=yes" + run,
		"event=lid\nexclusive=yes\ninitial=yes" + run,
		"on=acpi.other\nevent=ibm/hotkey\naction=echo %e $ACPID_FIELD_DATA",
	}
	for _, pattern := range []string{
		".*", "button[ /]power", "button/power.*", "ac_adapter AC", "battery.*", "battery PNP0C0A:01", "[ ]5FB7F034",
		"ibm/hotkey (HKEY|LEN0268:00) 00000080", "ibm/hotkey .* 00001311", "button/mute MUTE 00000080 00000000 K",
		`button/mute MUTE \(key pressed\)`, "wmi PNP0C14:00", "hotkey.*", "sony/hotkey", "processor ACPI0007", "lid.close",
	} {
		texts = append(texts, "event="+pattern+run)
	}
	for _, text := range texts {
		if set := loadText(t, text); len(set.Problems) > 0 || set.Len() != 1 {
			t.Errorf("%q: %v", text, set.Problems)
		}
	}
}

// Allocations stand for time here. Naming every key takes over a million.
func TestReviewingARuleDoesNotNameEveryKey(t *testing.T) {
	state := newLoadState("<drop>")
	for _, trigger := range []string{"event=ibm/hotkey HKEY", "event=key.zzz", "on=key.zzz", "on=zzz", "on=key.f13"} {
		if n := testing.AllocsPerRun(3, func() { state.parse("rule", trigger+run) }); n > 20_000 {
			t.Errorf("%s takes %.0f allocations", trigger, n)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range findings {
		f.Add(c.text, "button/lid LID close")
	}
	f.Fuzz(func(t *testing.T, text, line string) {
		rule, problems := newLoadState("<drop>").parse("rule", text)
		for _, p := range problems {
			if p.Cause == "" || p.Cure == "" || p.Line < 1 || p.Line > strings.Count(text, "\n")+1 {
				t.Errorf("incomplete problem %#v", p)
			}
		}
		if rule != nil && problems.Failed() || rule == nil && len(problems) > 0 && !problems.Failed() {
			t.Fatalf("got the rule %v with the problems %v", rule, problems)
		}
		if rule == nil {
			return
		}
		set := rules.NewLoader(nil).Finish(&rules.Book{Read: read, Rules: []*rules.Rule{rule}})
		if v := set.Explain(event.FromLine(line), machine.Plain())[0]; v.Runs == (v.Reason != "") {
			t.Errorf("verdict %+v", v)
		}
	})
}

func BenchmarkLargestFiles(b *testing.B) {
	for _, line := range []string{"junk", "on=*", "on=sleep.request battery.below 5%", "match=vendor a", "event=a", "property=Nice=1", "when=ac"} {
		text := "on=usb.attach" + run + strings.Repeat("\n"+line, 1<<20/(len(line)+1))
		b.Run(fmt.Sprintf("%.12s", line), func(b *testing.B) {
			for b.Loop() {
				newLoadState("<drop>").parse("rule", text)
			}
		})
	}
}
