package machine

import (
	"slices"
	"testing"

	"acpid-ng/internal/event"
)

// These hold for any row, so a new one is tested as soon as it is added.
func TestEachRowOfTheConditionsIsComplete(t *testing.T) {
	for _, f := range flags {
		for name, made := range map[event.Name]Condition{f.setBy: f.whenSet, f.clearedBy: f.whenClear} {
			kind, known := event.Lookup(name)
			if !known || kind.Feed != made.Source().Feed {
				t.Errorf("%s: the catalog lacks %s, or gives it another feed", made, name)
			}
			before := Plain().Assuming(made.Opposite())
			after := After(before, &event.Event{Name: name})
			changed := slices.DeleteFunc(Conditions(), func(c Condition) bool { return before.Holds(c) || !after.Holds(c) })
			if !slices.Equal(changed, []Condition{made}) {
				t.Errorf("%s makes %v true, want only %s", name, changed, made)
			}
		}
	}
}

func TestOnlyThePowerConditionsWaitForTheSupplies(t *testing.T) {
	waiting := slices.DeleteFunc(Conditions(), func(c Condition) bool { return !c.Source().Supplies })
	if !slices.Equal(waiting, []Condition{OnAC, OnBattery}) {
		t.Errorf("got %v", waiting)
	}
}
