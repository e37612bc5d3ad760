package machine

import (
	"cmp"
	"slices"
)

// Memory is what a restarted daemon needs so as to notice a change that it
// missed, and not to repeat one that it saw.
type Memory struct {
	State    State
	Supplies Supplies
	Spent    []Threshold
	Swings   Swings
}

// Memory returns what should outlive this process.
func (t *Tracker) Memory() Memory {
	return Memory{t.realState(), t.supplies, slices.DeleteFunc(t.thresholds(), func(th Threshold) bool { return !t.fired[th] }), t.state.Swings}
}

// Remember takes up where another process left off. Call it before Watch.
func (t *Tracker) Remember(memory Memory) {
	t.remembered = true
	// What is remembered counts until its device or feed has been read.
	t.state = memory.State
	t.takeSupplies(memory.Supplies)
	t.state.OnAC, t.state.Swings = memory.Supplies.OnAC, memory.Swings
	// An older release saved no temperature.
	t.state.Temperature = cmp.Or(t.state.Temperature, Unknown)
	for _, threshold := range memory.Spent {
		t.fired[threshold] = true
	}
}
