package programs

import (
	"strings"
	"testing"
)

func TestInjectShowsTheStatesThatItBeginsAndEnds(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("fold", "while=tablet", "action=record folded", "undo=record unfolded")
	r.rule("stand", "while=tablet docked", "action=record never")
	r.serve("--bus=system")
	begun := r.acpictl(0, "inject", "tablet.enter")
	r.contains(begun.output(), "state.begin", "-> fold")
	r.contains(begun.log(), "rule stand has not begun: it also needs docked")
	r.wantCalls("[folded]")
	ended := r.acpictl(0, "inject", "tablet.leave")
	r.contains(ended.output(), "state.end", "-> fold")
	equal(r, "warnings", "", ended.log())
}

func TestInjectNamesEachRuleThatOnlyExplainRuns(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("state", "while=discharging battery<15%", "action=record state")
	r.rule("guarded", "on=battery.below 15%", "when=discharging battery<15%", "action=record guarded")
	r.rule("other", "on=battery.change", "action=record other")
	r.rule("edge", "on=battery.below 15%", "action=record edge")
	r.rule("lower", "while=battery<4%", "action=record lower")
	r.serve("--bus=system")
	r.contains(r.acpictl(0, "explain", "battery.below", "percent=12").output(), "record state", "record guarded", "record other")

	warnings := strings.Join(strings.Fields(r.acpictl(0, "inject", "battery.below", "percent=12").log()), " ")
	r.contains(warnings, "rule state has not begun", "does not change the battery's level", "explain --assume 'discharging battery<15%'",
		"rule guarded was skipped", "rule other runs for battery.change")
	equal(r, "number of warnings", 3, strings.Count(warnings, "warning:"))
}
