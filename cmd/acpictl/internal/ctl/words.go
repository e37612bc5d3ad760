package ctl

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

func count[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// roughly rounds a duration to what a person wants to read.
func roughly(d time.Duration) string {
	switch {
	case d < time.Second:
		return max(d, time.Millisecond).Round(time.Millisecond).String()
	case d < time.Minute:
		return d.Round(time.Second / 10).String()
	default:
		return d.Round(time.Second).String()
	}
}

// describeState uses the words of when=, so that they can be copied into a rule.
func describeState(state machine.State) string {
	holding, _ := state.Sort(machine.Conditions())
	text := machine.Join(holding)
	if state.BatteryPercent != machine.Unknown {
		text += fmt.Sprintf(", charged to %d%%", state.BatteryPercent)
	}
	if state.Discharging && state.BatteryMinutes != machine.Unknown {
		text += fmt.Sprintf(", %d min left", state.BatteryMinutes)
	}
	// An older daemon tells no temperature, which reads as 0.
	if state.Temperature > 0 {
		text += fmt.Sprintf(", %dC", state.Temperature)
	}
	return text
}

func describeFields(fields event.Fields) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		value := fields[key]
		if strings.ContainsAny(value, ` "`) {
			value = strconv.Quote(value)
		}
		pairs = append(pairs, key+"="+value)
	}
	return strings.Join(pairs, " ")
}
