package machine

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

// These hold for any row, so a new one is tested as soon as it is added.
func TestEachRowOfTheConditionsIsComplete(t *testing.T) {
	for _, f := range flags {
		for name, made := range map[event.Name]Condition{f.setBy: f.whenSet, f.clearedBy: f.whenClear} {
			if name == "" {
				continue
			}
			kind, known := event.Lookup(name)
			if !known || kind.Feed != made.Source().Feed {
				t.Errorf("%s: the catalog lacks %s, or gives it another feed", made, name)
			}
			before := Plain().Assuming(made.Opposite())
			after := After(before, &event.Event{Name: name})
			changed := slices.DeleteFunc(Conditions(), func(c Condition) bool { return before.Holds(c) == after.Holds(c) || c == made || c == made.Opposite() })
			if before.Holds(made) || !after.Holds(made) || len(changed) > 0 {
				t.Errorf("%s does not make %s true, or also changes %v", name, made, changed)
			}
		}
	}
}

func TestOnlyThePowerConditionsWaitForTheSupplies(t *testing.T) {
	waiting := slices.DeleteFunc(Conditions(), func(c Condition) bool { return !c.Source().Supplies })
	if !slices.Equal(waiting, []Condition{OnAC, OnBattery, IsCharging, IsDischarging}) {
		t.Errorf("got %v", waiting)
	}
}

func parse(t *testing.T, text string) []Condition {
	t.Helper()
	conditions, err := ParseConditions(nil, strings.Fields(text))
	if err != nil {
		t.Fatalf("%s: %v", text, *err)
	}
	return conditions
}

func TestEachWordSetsItsOwnField(t *testing.T) {
	for word, want := range map[Condition]State{
		"ac": {OnAC: true}, "charging": {Charging: true}, "discharging": {Discharging: true},
		"lid-closed": {LidClosed: true}, "docked": {Docked: true}, "tablet": {TabletMode: true},
		"external-display": {ExternalDisplay: true}, "locked": {Locked: true}, "idle": {Idle: true},
		"battery>80%": {BatteryPercent: 81}, "battery>10min": {BatteryMinutes: 11}, "temperature>90C": {Temperature: 91},
	} {
		if got := (State{}).Assuming(word); got != want || got.Holds(word.Opposite()) || word.Opposite().Opposite() != word {
			t.Errorf("%s gives %+v", word, got)
		}
	}
}

func TestConditionsAreReadAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"!ac !lid-open ! docked":             "battery lid-closed undocked",
		"LOCKED !Idle locked":                "locked !idle",
		"battery battery < 4 % discharging":  "battery battery<4% discharging",
		"battery<10m battery >020%":          "battery<10min battery>20%",
		"temperature> 90 °C !battery<5 mins": "temperature>90C !battery<5min",
		"!battery<20% battery>10%":           "!battery<20% battery>10%",
	} {
		if got := Join(parse(t, text)); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestBadConditionsGetACure(t *testing.T) {
	for text, want := range map[string]string{
		"battery<4": "battery<4%", "battery<=4%": "battery<4%", "battery<4.5%": "whole number", "temperature>194F": "90C",
		"battery<-1%": "whole number", "<4%": "battery<4%", "battery<": "battery<4%", "battery=4%": "< or >",
		"battery<0%": "between", "battery>100%": "between", "battery<101%": "between", "temperature>900C": "124C",
		"external_display": "external-display?", "!!locked": "locked", "!": "use any of",
		"ac !ac": "remove one", "charging discharging": "remove one", "battery<20% battery>80%": "remove one", "idle !idle": "remove one",
	} {
		if _, err := ParseConditions(nil, strings.Fields(text)); err == nil || !strings.Contains(err.Cure, want) {
			t.Errorf("%q gives %v, want a cure with %q", text, err, want)
		}
	}
}

func FuzzParsedConditionsCanBeJudged(f *testing.F) {
	f.Add("! battery < 4 % locked temperature>90c")
	f.Fuzz(func(t *testing.T, text string) {
		conditions, _ := ParseConditions(nil, strings.Split(text, " "))
		for _, c := range conditions {
			if !Plain().Assuming(c).Holds(c) || !slices.Equal(parse(t, string(c)), []Condition{c}) {
				t.Errorf("%q gives %s", text, c)
			}
		}
	})
}

func TestAnUnknownLevelIsNeverLowOrHot(t *testing.T) {
	for text, want := range map[string]bool{
		"battery<20%": false, "!battery>20%": false, "battery<10min": false, "!battery>10min": false,
		"temperature>90C": false, "!temperature<90C": false, "battery>20%": false, "temperature<90C": false,
		"!battery<20%": true, "!battery<10min": true, "!temperature>90C": true,
	} {
		if got := Plain().Holds(parse(t, text)[0]); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}

func TestALevelThatWaversDoesNotFlap(t *testing.T) {
	for _, c := range []struct {
		condition Condition
		levels    []int
		want      string
	}{
		{"battery<4%", []int{5, 4, 3, 4, 3, 5, 6, 5, 4, 3}, "--xxxx---x"},
		{"battery>80%", []int{80, 81, 80, 79, 78, 80, 81}, "-xxx--x"},
		{"battery<100%", []int{100, 99, 100}, "-x-"},
		{"battery<4%", []int{47, 3, 47, 3, Unknown, 4}, "-x-x--"},
		{"battery<10min", []int{9, 19, 20, 10}, "xx--"},
		{"battery<60min", []int{59, 89, 90, 1 << 30, 59}, "xx--x"},
		{"temperature>90C", []int{91, 86, 90, 85, 90}, "xxx--"},
	} {
		state, got := Plain(), ""
		for _, level := range c.levels {
			state.setLevel(c.condition.comparison().gauge, level)
			got += map[bool]string{true: "x", false: "-"}[state.Holds(c.condition)]
		}
		if got != c.want {
			t.Errorf("%s over %v: got %s, want %s", c.condition, c.levels, got, c.want)
		}
	}
}
