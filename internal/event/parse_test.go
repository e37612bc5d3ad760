package event

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestParse(t *testing.T) {
	for _, c := range []struct {
		text   string
		fields Fields
		want   Event
	}{
		{"lid.close", nil, Event{Name: LidClose, Device: "button/lid", Line: "button/lid LID close", Fields: Fields{}, Audience: ByName | ByLine}},
		{" dock.attach ", Fields{"path": "x"}, *New(DockAttach, "dock", Fields{"path": "x"})},
		{"battery.below 015%", nil, *New(BatteryBelow, "battery", Fields{FieldThreshold: "15%"})},
		{"battery.below  10min", Fields{"percent": "4"}, *New(BatteryBelow, "battery", Fields{FieldThreshold: "10min", "percent": "4"})},
		{"v1.2 is out ", nil, Event{Name: ACPIOther, Device: "v1.2", Line: "v1.2 is out ", Fields: Fields{}, Audience: ByName | ByLine}},
	} {
		got, err := Parse(c.text, c.fields)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if diff := cmp.Diff(&c.want, got); diff != "" {
			t.Errorf("%q:\n%s", c.text, diff)
		}
	}
}

func TestParseErrors(t *testing.T) {
	for _, c := range []struct {
		text   string
		fields Fields
		want   string
	}{
		{"lid.closed", nil, "did you mean lid.close?"},
		{"AC.ONLINE", nil, "did you mean ac.online?"},
		{"battery.bellow 5%", nil, "did you mean battery.below?"},
		{"battery.below 101%", nil, "bad level"},
		{"battery.below 15", nil, "bad level"},
		{"battery.below -1%", nil, "bad level"},
		{"lid.close now", nil, `unexpected "now"`},
		{" ", nil, "empty"},
		{"a\nb", nil, "newline"},
		{"a\x00", nil, "NUL"},
		{strings.Repeat("a", MaxLine+1), nil, "limit"},
		{"lid.close", Fields{"a=b": ""}, "bad field name"},
		{"lid.close", Fields{"": ""}, "bad field name"},
		{"lid.close", Fields{"a": "\x00"}, "NUL"},
		{"lid.close", Fields{"a": strings.Repeat("a", MaxLine)}, "too long"},
	} {
		if _, err := Parse(c.text, c.fields); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{"lid.close", "battery.below 15%", "a.b", "ac_adapter AC 00000080 00000001", "\u00a0"} {
		f.Add(text, "key", "value")
	}
	f.Fuzz(func(t *testing.T, text, key, value string) {
		ev, err := Parse(text, Fields{key: value})
		if err != nil {
			return
		}
		if _, known := Lookup(ev.Name); !known || strings.ContainsAny(ev.Line, "\n\x00") || ev.Fields[key] != spellID(key, value) {
			t.Fatalf("got %+v", ev)
		}
	})
}
