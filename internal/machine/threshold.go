package machine

import (
	"strconv"

	"acpid-ng/internal/event"
)

// A Threshold is a battery level at which a rule wants an event.
type Threshold struct {
	// Above is set for a level passed on the way up. A level on the way down
	// counts only while the battery discharges.
	Above bool
	Level int
	// Minutes is set if Level is running time and not percent.
	Minutes bool
}

// Name is the name of the event that crossing the threshold causes.
func (t Threshold) Name() event.Name {
	if t.Above {
		return event.BatteryAbove
	}
	return event.BatteryBelow
}

// Amount is the value of that event's threshold field: 15% or 10min.
func (t Threshold) Amount() string { return event.Level{Amount: t.Level, Minutes: t.Minutes}.String() }

func (t Threshold) String() string { return string(t.Name()) + " " + t.Amount() }

// CrossedBy reports whether ev tells of this threshold. An event that a person
// made up may name no threshold; then its level decides, if it gives one.
func (t Threshold) CrossedBy(ev *event.Event) bool {
	if ev.Name != t.Name() {
		return false
	}
	if amount, named := ev.Fields[event.FieldThreshold]; named {
		return amount == t.Amount()
	}
	percent, minutes := number(ev.Fields[event.FieldPercent]), number(ev.Fields[event.FieldMinutes])
	if percent == Unknown && minutes == Unknown {
		return true
	}
	distance, known := t.past(percent, minutes)
	return known && distance > 0
}

func number(text string) int {
	if n, err := strconv.Atoi(text); err == nil {
		return n
	}
	return Unknown
}

// past tells how far beyond the threshold a level is.
func (t Threshold) past(percent, minutes int) (distance int, known bool) {
	level := percent
	if t.Minutes {
		level = minutes
	}
	if t.Above {
		return level - t.Level, level != Unknown
	}
	return t.Level - level, level != Unknown
}

// margin is how far back the level must go before the threshold fires again.
func (t Threshold) margin() int { return t.comparison().margin() }

// Condition returns the condition that holds once the threshold has been crossed.
func (t Threshold) Condition() Condition { return t.comparison().condition() }

func (t Threshold) comparison() comparison {
	if t.Minutes {
		return comparison{minutesGauge, t.Above, t.Level}
	}
	return comparison{percentGauge, t.Above, t.Level}
}
