package machine

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
)

// Assumptions are what a person says of a made-up machine.
type Assumptions struct {
	Conditions []Condition
	// levels has the amount, or Unknown, for some of the gauges.
	levels map[int]int
}

// ParseAssumptions reads conditions and levels such as battery=50%, separated by blanks or commas.
func ParseAssumptions(list string) (Assumptions, *ConditionError) {
	a := Assumptions{levels: map[int]int{}}
	var conditions []string
	for _, word := range joinParts(strings.Fields(strings.ReplaceAll(list, ",", " "))) {
		name, amount, isLevel := strings.Cut(strings.ToLower(word), "=")
		if !isLevel || strings.ContainsAny(word, "<>") {
			conditions = append(conditions, word)
		} else if !a.addLevel(name, amount) {
			return a, &ConditionError{fmt.Sprintf("cannot read the level %.60q", word),
				"give each level once, as in battery=0% to battery=100%, battery=20min, temperature=70C or battery=unknown"}
		}
	}
	var err *ConditionError
	a.Conditions, err = ParseConditions(nil, conditions)
	if err != nil {
		return a, err
	}
	// A comparison must not move a level that is given.
	assumed := Plain().With(a)
	for i, level := range a.levels {
		if *gauges[i].field(&assumed) != level {
			return a, &ConditionError{"the level of the " + gauges[i].name + " does not meet a condition beside it", "remove one of the two"}
		}
	}
	return a, nil
}

func (a Assumptions) addLevel(name, amount string) (valid bool) {
	unit := strings.TrimLeft(amount, "0123456789")
	level, err := strconv.Atoi(strings.TrimSuffix(amount, unit))
	for i, g := range gauges {
		_, given := a.levels[i]
		switch {
		case g.name != name, given:
		case amount == "unknown":
			a.levels[i], valid = Unknown, true
		case g.unit == unitOf(unit) && err == nil && level <= g.most:
			a.levels[i], valid = level, true
		}
	}
	return valid
}

// With returns the state changed so that the assumptions hold, and what they imply unless they say otherwise.
func (s State) With(a Assumptions) State {
	says := func(c Condition) bool { return slices.Contains(a.Conditions, c) }
	switch {
	case says(IsDischarging), says(OnBattery):
		s = s.Assuming(OnBattery).Assuming(IsDischarging)
	case says(IsCharging), says(OnAC) && (!s.OnAC || s.Discharging):
		s = s.Assuming(OnAC).Assuming(IsCharging)
	}
	for i, level := range a.levels {
		*gauges[i].field(&s) = level
	}
	// Twice, as a negated comparison needs no level until another sets one.
	for _, condition := range slices.Concat(a.Conditions, a.Conditions) {
		s = s.Assuming(condition)
	}
	return s
}

// Following is After, with what the event typically means for the battery.
func (s State) Following(ev *event.Event) State {
	switch ev.Name {
	case event.BatteryBelow, event.ACOffline:
		s = s.With(Assumptions{Conditions: []Condition{OnBattery}})
	case event.ACOnline:
		s.Discharging = s.Discharging && s.OnAC
	}
	if level, valid := event.ParseLevel(ev.Fields[event.FieldThreshold]); valid {
		s = s.Assuming(Threshold{Above: ev.Name == event.BatteryAbove, Level: level.Amount, Minutes: level.Minutes}.Condition())
	}
	return After(s.WithLevels(ev.Fields), ev)
}

// Event returns the one that makes c true. It is empty if only a reading does.
func (c Condition) Event() event.Name {
	switch f := c.flag(); {
	case f == nil:
		return ""
	case c == f.whenSet:
		return f.setBy
	default:
		return f.clearedBy
	}
}
