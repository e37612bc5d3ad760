package related

import (
	"slices"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

func TestRelatedEventsFitTheCatalog(t *testing.T) {
	for _, kind := range event.Catalog() {
		ev, err := event.Parse(string(kind.Name), nil)
		if err != nil {
			t.Fatal(err)
		}
		Complete(ev)
		q := Question{Event: ev, Rules: &rules.Set{}, State: machine.After(machine.Plain(), ev)}
		for _, other := range append(q.Events(), Event{Event: ev, When: "itself"}) {
			if other.Audience == event.ByLine {
				continue
			}
			otherKind, known := event.Lookup(other.Name)
			if !known || other.When == "" || other.Always && other.Name == ev.Name {
				t.Errorf("%s brings %+v", ev.Name, other.Event)
			}
			for key := range other.Fields {
				if other.Line == "" && !slices.Contains(otherKind.Fields, key) {
					t.Errorf("%s brings %s with the field %s", ev.Name, other.Name, key)
				}
			}
		}
	}
}
