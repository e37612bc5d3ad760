package machine

import "slices"

// Memory is what a restarted daemon needs so as to notice a change that it
// missed, and not to repeat one that it saw.
type Memory struct {
	State    State
	Supplies Supplies
	Spent    []Threshold
}

// Memory returns what should outlive this process.
func (t *Tracker) Memory() Memory {
	return Memory{t.state, t.supplies, slices.DeleteFunc(t.thresholds(), func(th Threshold) bool { return !t.fired[th] })}
}

// Remember takes up where another process left off. Call it before Watch.
func (t *Tracker) Remember(memory Memory) {
	t.supplies, t.remembered = memory.Supplies, true
	// The remembered positions count until their devices have been read.
	t.state = memory.State
	t.state.OnAC = memory.Supplies.OnAC
	for _, threshold := range memory.Spent {
		t.fired[threshold] = true
	}
}
