package machine

import (
	"strconv"
	"strings"

	"acpid-ng/internal/event"
)

// A gauge is a number in State that conditions can compare with.
type gauge struct {
	name, unit string
	// most is the largest amount that a rule may give.
	most   int
	source Source
	field  func(*State) *int
	// hysteresis is how far back from an amount the level must go to end a comparison.
	hysteresis func(amount int) int
}

// Indexes of gauges.
const (
	percentGauge = iota
	minutesGauge
	temperatureGauge
	gaugeCount
)

var gauges = [gaugeCount]gauge{
	percentGauge: {"battery", "%", 100, Source{Supplies: true}, func(s *State) *int { return &s.BatteryPercent }, func(int) int { return 2 }},
	// Time estimates swing with the load, so their hysteresis is wide.
	minutesGauge:     {"battery", "min", 24 * 60, Source{Supplies: true}, func(s *State) *int { return &s.BatteryMinutes }, func(amount int) int { return max(10, amount/2) }},
	temperatureGauge: {"temperature", "C", 124, Source{Feed: event.FeedThermal}, func(s *State) *int { return &s.Temperature }, func(int) int { return 5 }},
}

// A comparison is a condition such as battery<4%, less any "!".
type comparison struct {
	gauge  int
	above  bool
	amount int
}

// parseComparison takes any amount from 0 up.
func parseComparison(text string) (c comparison, valid bool) {
	for i, g := range gauges {
		rest, named := strings.CutPrefix(text, g.name)
		rest, hasUnit := strings.CutSuffix(rest, g.unit)
		if named && hasUnit && (strings.HasPrefix(rest, "<") || strings.HasPrefix(rest, ">")) {
			amount, err := strconv.ParseUint(rest[1:], 10, 16)
			return comparison{i, rest[0] == '>', int(amount)}, err == nil
		}
	}
	return c, false
}

func (c Condition) comparison() comparison {
	parsed, valid := parseComparison(strings.TrimPrefix(string(c), "!"))
	if !valid {
		panic("unknown condition " + c)
	}
	return parsed
}

func (c comparison) condition() Condition {
	g, sign := gauges[c.gauge], "<"
	if c.above {
		sign = ">"
	}
	return Condition(g.name + sign + strconv.Itoa(c.amount) + g.unit)
}

// margin is the hysteresis, cut short where the level could not go back so far.
func (c comparison) margin() int {
	margin := gauges[c.gauge].hysteresis(c.amount)
	switch {
	case c.above:
		return min(margin, c.amount)
	case c.gauge == percentGauge:
		return min(margin, 100-c.amount)
	default:
		return margin
	}
}

// A Swing is how far a level has risen from a recent low, and fallen from a recent high,
// within its hysteresis. "<" tests that low and ">" that high. This gives every amount
// its hysteresis, without a list of the amounts that rules use.
type Swing struct{ Risen, Fallen int }

// Swings has one for each gauge.
type Swings [gaugeCount]Swing

// Exact returns the state without hysteresis.
func (s State) Exact() State {
	s.Swings = Swings{}
	return s
}

// meets takes a level that is known.
func (s *State) meets(c comparison) bool {
	level, swing := *gauges[c.gauge].field(s), s.Swings[c.gauge]
	if c.above {
		return level+swing.Fallen > c.amount
	}
	return level-swing.Risen < c.amount
}

// setLevel takes a reading of a gauge.
func (s *State) setLevel(i int, now int) {
	field, swing := gauges[i].field(s), &s.Swings[i]
	low, high := now, now
	if *field != Unknown && now != Unknown {
		// No amount is beyond twice the most, so the loops below stay short.
		reach := 2 * gauges[i].most
		low, high = max(min(*field-swing.Risen, now), now-reach), min(max(*field+swing.Fallen, now), now+reach)
	}
	for low < now && now >= low+1+(comparison{i, false, low + 1}).margin() {
		low++
	}
	for high > now && now <= high-1-(comparison{i, true, high - 1}).margin() {
		high--
	}
	*field, *swing = now, Swing{now - low, high - now}
}

// assumeLevel sets the level nearest to the amount that meets c, or that does not.
func (s *State) assumeLevel(c comparison, met bool) {
	level := c.amount
	if met && c.above {
		level++
	} else if met {
		level--
	}
	*gauges[c.gauge].field(s), s.Swings[c.gauge] = level, Swing{}
}
