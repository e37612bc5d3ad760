package apmd

import (
	"fmt"
	"strings"

	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

const fullPercent = 100

// A level is the head of an apm_battery statement, and its trigger.
type level struct {
	amount   int
	minutes  bool
	charging bool
}

// threshold lies one short of the level, because a threshold must be passed
// and a level only reached. No battery falls to 100% or rises to 0, so those
// two levels fire as they are left.
func (l *level) threshold() machine.Threshold {
	t := machine.Threshold{Above: l.charging, Minutes: l.minutes, Level: l.amount + 1}
	if l.charging {
		t.Level = max(l.amount-1, 0)
	} else if !l.minutes {
		t.Level = min(t.Level, fullPercent)
	}
	return t
}

func (l *level) Matches(r *rules.Reading) bool { return l.threshold().CrossedBy(r.Event) }

func (l *level) WhyNot(*rules.Reading) string { return "it waits for " + l.threshold().String() }

func (l *level) String() string {
	return fmt.Sprintf("%s %s %s", batteryKeyword, l.amountText(), l.direction())
}

func (l *level) ruleName() string {
	return fmt.Sprintf("%sbattery-%s-%s", namePrefix, strings.TrimSuffix(l.amountText(), "%"), l.direction())
}

func (l *level) amountText() string {
	if l.minutes {
		return fmt.Sprintf("%dm", l.amount)
	}
	return fmt.Sprintf("%d%%", l.amount)
}

func (l *level) direction() string {
	if l.charging {
		return chargingKeyword
	}
	return dischargingKeyword
}
