package dispatch_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/service/dispatch"
	"acpid-ng/units"
)

func vendorLine(code int) string { return fmt.Sprintf("ibm/hotkey LEN0268:00 00000080 %08x", code) }

// ran counts the starts of each label.
func (r *rig) ran() map[string]int {
	counts := map[string]int{}
	for _, start := range r.runner.Starts() {
		label, _, _ := strings.Cut(start, "@")
		counts[label]++
	}
	return counts
}

func (r *rig) backlog() (waiting int, counters units.Counters) {
	r.do(func() {
		_, waiting = r.Load()
		counters = r.Scheduler.Counters
	})
	return waiting, counters
}

func TestOnlyTheSameEventMerges(t *testing.T) {
	const different = 70
	events := map[string]func(i int) *event.Event{
		"lines": func(i int) *event.Event { return event.FromLine(vendorLine(i)) },
		"fields": func(i int) *event.Event {
			return event.New(event.AddressAdd, "eth0", event.Fields{event.FieldName: "eth0", event.FieldAddress: fmt.Sprint("192.0.2.", i)})
		},
	}
	for name, c := range map[string]struct {
		keys, takes string
		serial      bool
		rounds      int
	}{
		"a lane":               {takes: "1s", rounds: 3},
		"busy=queue":           {keys: "busy=queue|", takes: "1s", rounds: 3},
		"serial":               {takes: "1s", serial: true, rounds: 3},
		"actions that pile up": {keys: "user=root|", takes: "1h", rounds: 1},
		"a full backlog":       {takes: "1s", rounds: 60},
		"a delay":              {keys: "delay=1m|", takes: "0s", rounds: 20},
	} {
		for form, nth := range events {
			rule := "on=acpi.other address.add|" + c.keys + "action=$ACPID_FIELD_DATA$ACPID_FIELD_ADDRESS takes=" + c.takes
			withRig(t, files{"a": rule}, func(r *rig) {
				// Half of the events come only once, ahead of the flood.
				for i := range different {
					r.do(func() { r.Handle(nth(i)) })
				}
				for i := range different * (c.rounds - 1) {
					r.do(func() { r.Handle(nth(different/2 + i%(different/2))) })
				}
				r.wait(3 * time.Hour)
				if _, counters := r.backlog(); len(r.ran()) != different || counters.Dropped > 0 || (counters.Merged > 0) != (c.rounds > 1) {
					t.Errorf("%s, %s: %d different actions ran, counters are %+v", name, form, len(r.ran()), counters)
				}
			}, func(o *dispatch.Options) { o.Scheduler.Serial = c.serial })
		}
	}
}

func TestTwoWordingsOfAnEventDoNotMerge(t *testing.T) {
	withRig(t, files{"devd.conf": `notify 0 { match "type" "MEDIACHANGE"; action "run $system $cdev takes=2s"; };`}, func(r *rig) {
		for _, drive := range slices.Concat(slices.Repeat([]string{"sr0"}, 40), []string{"sr1"}, slices.Repeat([]string{"sr0"}, 40)) {
			r.do(func() { r.Handle(event.New(event.DiskMedia, "hub", event.Fields{event.FieldNode: "/dev/" + drive})) })
		}
		r.wait(time.Hour)
		if ran := r.ran(); ran["run DEVFS sr1"] != 1 || ran["run GEOM sr1"] != 1 {
			t.Errorf("these ran: %v", ran)
		}
	})
}

func TestDifferentLinesOfManyDevicesStayBounded(t *testing.T) {
	withRig(t, files{"a": "event=^x|action=a takes=1s"}, func(r *rig) {
		const lines = 20000
		for i := range lines {
			r.send(fmt.Sprintf("x%d %d", i%100, i))
		}
		if waiting, counters := r.backlog(); waiting > 16384 || waiting+int(counters.Started+counters.Dropped) != lines {
			t.Errorf("%d wait, counters are %+v", waiting, counters)
		}
	})
}

func manyRules(count int, text string) files {
	rules := files{}
	for i := range count {
		rules[fmt.Sprint("rule", i)] = text
	}
	return rules
}

func TestNoFloodPushesOutADelayedPressOrLid(t *testing.T) {
	padding := strings.Repeat("y", 60_000)
	for name, c := range map[string]struct {
		rules, events, mostWaiting int
		line                       func(i int) string
	}{
		"one rule":        {0, 3000, 1024 + 1, vendorLine},
		"many devices":    {0, 3000, 1024 + 1, func(i int) string { return fmt.Sprint("x", i) }},
		"many rules":      {100, 400, 16384, vendorLine},
		"long lines":      {3, 400, 280, func(i int) string { return fmt.Sprint("x ", i, padding) }},
		"battery's flood": {100, 400, 16384, func(i int) string { return fmt.Sprintf("battery BAT0 00000080 %08x", i) }},
	} {
		rules := manyRules(c.rules, "on=acpi.other battery.change|delay=1h|action=other")
		rules["all"], rules["lid"] = "event=.|delay=1m|action=$ACPID_EVENT", "on=lid.close|delay=1m|action=own"
		withRig(t, rules, func(r *rig) {
			r.send("lid.close", keyPress)
			for i := range c.events {
				r.send(c.line(i))
			}
			waiting, counters := r.backlog()
			if waiting > c.mostWaiting || counters.Merged > 0 || waiting+int(counters.Dropped) != 3+c.events*(c.rules+1) {
				t.Errorf("%s: %d wait, counters are %+v", name, waiting, counters)
			}
			if saved := len(r.tasks); saved > waiting {
				t.Errorf("%s: %d are saved", name, saved)
			}
			r.wait(2 * time.Minute)
			if ran := r.ran(); ran["lid.close"] != 1 || ran["own"] != 1 || ran["button.power"] != 1 {
				t.Errorf("%s: these ran: %v", name, ran)
			}
			r.load(nil)
		})
	}
}

func TestAYieldingFloodMergesNoDelayedPresses(t *testing.T) {
	withRig(t, files{"a": "event=.|delay=1m|action=$ACPID_EVENT"}, func(r *rig) {
		r.send(keyPress, keyPress)
		r.send(slices.Repeat([]string{vendorLine(1)}, 2000)...)
		r.wait(time.Hour)
		if _, counters := r.backlog(); r.ran()["button.power"] != 2 || counters.Merged == 0 || counters.Dropped > 0 {
			t.Errorf("these ran: %v, counters are %+v", r.ran(), counters)
		}
	})
}

func TestADebouncedBurstOfDevicesIsBoundedAndRunsOnce(t *testing.T) {
	withRig(t, files{"a": "on=usb.attach|debounce=1m|action=$ACPID_DEVICE"}, func(r *rig) {
		for i := range 1100 {
			r.do(func() { r.Handle(event.New(event.USBAttach, fmt.Sprint("usb", i), nil)) })
		}
		if waiting, counters := r.backlog(); waiting > 1024 || counters.Dropped > 0 {
			t.Errorf("%d wait, counters are %+v", waiting, counters)
		}
		r.wait(time.Hour)
		r.checkStarts("usb1099@1m0s")
	})
}

func TestTheHistoryIsBoundedInSize(t *testing.T) {
	for name, c := range map[string]struct {
		rules, least, most int
		padding            string
	}{
		"ordinary events": {5, 1000, 1000, ""},
		"long lines":      {0, 100, 140, strings.Repeat("y", 60_000)},
		"many rules":      {150, 100, 170, ""},
	} {
		withRig(t, manyRules(c.rules, "event=^x|when=lid-closed|action=a"), func(r *rig) {
			const events = 1100
			for i := range events {
				r.send(fmt.Sprint("x ", i, c.padding))
			}
			records := r.history()
			inOrder := slices.IsSortedFunc(records, func(a, b report.Record) int { return int(a.Sequence) - int(b.Sequence) })
			if kept := len(records); kept < c.least || kept > c.most || records[kept-1].Sequence != events || !inOrder {
				t.Errorf("%s: %d records are kept, in order: %t", name, kept, inOrder)
			}
			want := uint64(events - len(records))
			if c.least == 1000 {
				want = 0
			}
			if got := r.HistoryDropped(); got != want {
				t.Errorf("%s: %d count as dropped, want %d", name, got, want)
			}
		})
	}
}

func TestAPressOvertakesAFloodThatDoesNotMerge(t *testing.T) {
	withRig(t, files{"a": "on=acpi.other|action=vendor takes=2s", "p": "on=button.power|action=power"}, func(r *rig) {
		for i := range 200 {
			r.send(vendorLine(i))
		}
		r.send(keyPress)
		r.wait(time.Hour)
		if starts := r.runner.Starts(); len(starts) != 201 || !slices.Contains(starts, "power@32s") {
			t.Errorf("%d actions ran, and the last is %s", len(starts), starts[len(starts)-1])
		}
	}, func(o *dispatch.Options) { o.Scheduler.Serial = true })
}
