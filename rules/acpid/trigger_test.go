package acpid

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

func TestTriggers(t *testing.T) {
	const closed = "button/lid LID close"
	lid := event.FromLine(closed)
	lineOnly := &event.Event{Name: event.LidClose, Line: closed, Audience: event.ByLine}
	nameOnly := &event.Event{Name: event.LidClose, Line: closed, Audience: event.ByName}
	atBoot := &event.Event{Name: event.LidClose, Line: closed, Audience: event.ByName, Origin: event.Initial}
	usb := event.New(event.USBAttach, "1-2", event.Fields{"vendor": "046d"})
	below15 := event.New(event.BatteryBelow, "", event.Fields{event.FieldThreshold: "15%"})
	request := event.New(event.SleepRequest, "", nil)
	key := func(name string, fields event.Fields) *event.Event {
		ev, err := event.Parse(name, fields)
		if err != nil {
			t.Fatal(err)
		}
		return ev
	}
	f13, power, held := key("KEY_F13", nil), key("button.power", nil), key("button.power", event.Fields{"hold": "3s"})
	combined, volumeRepeat, f13Repeat := key("key.mute", nil), key("key.volumeup", nil), key("key.f13", nil)
	combined.InCombination, volumeRepeat.Stroke, f13Repeat.Stroke = true, event.Repeated, event.Repeated
	for _, c := range []struct {
		trigger string
		ev      *event.Event
		whyNot  string
	}{
		{"event=LID CLOSE", lid, ""},
		{"event=lid", lineOnly, ""},
		{"event=lid", nameOnly, "needs on=lid.close"},
		{"event=.*", usb, "needs on=usb.attach"},
		{"event=open", lid, `does not fit "open"`},
		{"event=lid", atBoot, "state at boot"},
		{"event=lid\ninitial=yes", atBoot, ""},
		{"on=lid.close\ninitial=yes", atBoot, ""},
		{"on=lid.close", nameOnly, ""},
		{"on=lid.close", lineOnly, "only repeats"},
		{"on=lid.open,ac.*", lid, "waits for lid.open, ac.*"},
		{"on=lid.open\non=*.close", lid, ""},
		{"on=lid.*\nevent=close", lid, ""},
		{"on=lid.*\nevent=open", lid, "does not fit"},
		{"on=usb.*\nevent=usb", usb, "no acpid line"},
		{"on=usb.attach\nmatch=vendor ^046D$\nmatch=device 1-2", usb, ""},
		{"on=usb.attach\nmatch=vendor ^046d$\nmatch=device 1-3", usb, `device is "1-2"`},
		{"on=usb.attach\nmatch=serial .*", usb, "no field serial"},
		{"event=battery\nmatch=bus_id :01$", event.FromLine("battery PNP0C0A:01 00000080 00000001"), ""},
		{"on=battery.below 15%", below15, ""},
		{"on=battery.below 15min", below15, "waits for battery.below 15min"},
		{"on=battery.*", below15, "waits for"},
		{"on=*", usb, ""},
		{"on=key.code183", f13, ""},
		{"on=*", f13, "waits for"},
		{"on=key.*", f13, "waits for"},
		{"event=.*", f13, "needs on=key.f13"},
		{"on=KEY_F9+KEY_LEFTALT", key("key.leftalt+f9", nil), ""},
		{"on=key.kp1\nmatch=device ^pad$", key("key.kp1", event.Fields{"device": "pad"}), ""},
		{"on=KEY_POWER", power, ""},
		{"on=button.power\nhold=3000ms", held, ""},
		{"on=button.power\nhold=5s", held, "waits for hold=5s"},
		{"on=button.power\nhold=2s", held, "runs earlier in such a press"},
		{"on=button.power\nhold=3", key("button.power", event.Fields{"hold": "3"}), ""},
		{"on=key.ctrl+f9", key("KEY_LEFTCTRL+KEY_F9", nil), "under the name key.ctrl+f9"},
		{"on=button.power\ntaps=1", power, "waits for taps=1"},
		{"on=button.power", held, "runs at the press"},
		{"event=button/power", held, "runs at the press"},
		{"on=key.mute", combined, "runs at the press"},
		{"event=mute", combined, ""},
		{"on=key.volumeup", volumeRepeat, ""},
		{"on=key.volumeup\nrepeat=no", volumeRepeat, "runs at the press"},
		{"on=key.f13", f13Repeat, "runs at the press"},
		{"on=key.f13\nrepeat=yes", f13Repeat, ""},
		{"on=*", request, "waits for"},
		{"on=sleep.*", request, "waits for"},
		{"on=sleep.* sleep.request", request, ""},
	} {
		verdicts := loadText(t, c.trigger+"\naction=true").Explain(c.ev, machine.Plain())
		if len(verdicts) != 1 || verdicts[0].Runs != (c.whyNot == "") || !strings.Contains(verdicts[0].Reason, c.whyNot) {
			t.Errorf("%q on %+v: got %+v, want the reason %q", c.trigger, c.ev, verdicts, c.whyNot)
		}
	}
}

func TestEvents(t *testing.T) {
	for trigger, want := range map[string][]event.Name{
		"event=button[ /]lid":         {event.LidClose, event.LidOpen},
		"event=button/power.*":        {event.ButtonPower},
		"event=button/power LNXPWRBN": {event.ButtonPower},
		"event=PNP0C0E":               {event.ButtonSleep},
		"event=ibm/hotkey":            nil,
		"on=usb.*":                    {event.USBAttach, event.USBDetach},
		"on=sleep.*":                  {event.SleepCancel, event.SleepPrepare, event.SleepResume},
		"on=lid.open\nevent=lid":      {event.LidOpen},
	} {
		if got := mustLoad(t, trigger+"\naction=true").Events; !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", trigger, got, want)
		}
	}
}

func TestCatchAllPatternNeedsNoFeedAndHoldsNoSleep(t *testing.T) {
	for _, name := range mustLoad(t, "event=.*\naction=true").Events {
		if kind, _ := event.Lookup(name); kind.Feed != event.NoFeed || name.Class() == "sleep" {
			t.Errorf("it lists %s", name)
		}
	}
}

func TestAMissAllocatesOnce(t *testing.T) {
	set := loadFolder(writeFiles(t, map[string]string{
		"a": "event=button/power.*\naction=true", "b": "on=ac.* battery.below 5%\naction=true", "c": "on=lid.*\nmatch=device x\naction=true",
	}))
	ev := event.FromLine("button/lid LID close")
	if n := testing.AllocsPerRun(100, func() { set.Match(ev) }); n > 1 {
		t.Errorf("%v allocations", n)
	}
}
