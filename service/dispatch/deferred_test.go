package dispatch_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

func TestEqualDelaysKeepEventOrderAndFileOrder(t *testing.T) {
	rules := files{}
	var want []string
	for _, line := range []string{"x 1", "x 2"} {
		for i := range 20 {
			rules[fmt.Sprintf("%02d", i)] = fmt.Sprintf("event=^x|delay=3s|action=%%e %d", i)
			want = append(want, fmt.Sprintf("%s %d", line, i))
		}
	}
	for _, restarts := range []bool{false, true} {
		withRig(t, rules, func(r *rig) {
			r.send("x 1", "x 2")
			if restarts {
				r.restart(rules)
			}
			r.wait(time.Minute)
			var got []string
			for _, start := range r.runner.Starts() {
				label, _, _ := strings.Cut(start, "@")
				got = append(got, label)
			}
			r.check("order", got, want...)
		})
	}
}

func TestAReloadMatchesADelayedActionAgain(t *testing.T) {
	for pattern, starts := range map[string][]string{"^x": {"new x 1@10s"}, "^y": nil} {
		withRig(t, files{"a": "event=^x|delay=10s|action=old"}, func(r *rig) {
			r.send("x 1")
			r.load(files{"a": "event=" + pattern + "|delay=1h|action=new %e"})
			r.wait(time.Minute)
			r.checkStarts(starts...)
		})
	}
}

func TestAThresholdThatIsEditedDuringItsDelayStillActs(t *testing.T) {
	withRig(t, files{"a": "on=battery.below 5%|delay=10s|action=old"}, func(r *rig) {
		r.read(false, 47)
		r.read(false, 4)
		r.load(files{"a": "on=battery.below 7%|delay=10s|action=new $ACPID_FIELD_THRESHOLD"})
		r.wait(11 * time.Second)
		r.read(false, 4)
		r.checkStarts("new 7%@11s")
	})
}

func TestAChargerDuringAThresholdsDelay(t *testing.T) {
	unplugged := machine.Supplies{Present: true, Batteries: 1, Percent: 4, Status: machine.Discharging}
	weak, strong := unplugged, unplugged
	weak.OnAC, strong.OnAC, strong.Status = true, true, machine.Charging
	// The readings come 7 s apart.
	for name, c := range map[string]struct {
		readings []machine.Supplies
		starts   []string
	}{
		"it charges":              {[]machine.Supplies{unplugged, strong, strong, strong}, nil},
		"the battery is slow":     {[]machine.Supplies{unplugged, weak, strong, strong}, nil},
		"it is too weak":          {[]machine.Supplies{unplugged, weak, weak, weak, weak}, []string{"run@21s"}},
		"a weak one is unplugged": {[]machine.Supplies{weak, unplugged, unplugged, unplugged, unplugged}, []string{"run@21s"}},
	} {
		withRig(t, files{"a": "on=battery.below 5%|delay=10s|action=run"}, func(r *rig) {
			r.read(true, 47)
			for _, reading := range c.readings {
				r.do(func() { r.Supplies(reading) })
				r.wait(7 * time.Second)
			}
			r.check(name, r.runner.Starts(), c.starts...)
		})
	}
}

func TestEachWordingOfAnEventRunsOnceOverARestart(t *testing.T) {
	rules := files{"devd.conf": `notify 0 { match "type" "MEDIACHANGE"; action "run $system takes=1s"; };`, "a": "on=disk.media|action=slow takes=5s"}
	for _, firstRelease := range []bool{false, true} {
		withRig(t, rules, func(r *rig) {
			r.sendWith("disk.media", event.Fields{event.FieldNode: "/dev/sr0"})
			saved := r.stop()
			if firstRelease {
				saved = regexp.MustCompile(`"Reading":\d,`).ReplaceAll(saved, nil)
			}
			r.start(rules, saved)
			r.wait(time.Minute)
			r.checkStarts("slow@0s", "run DEVFS@5s", "run GEOM@6s")
		})
	}
}

func TestAThresholdIsCheckedAgainWhenItsDelayEnds(t *testing.T) {
	// A level of 0 is a second with no reading. The delay ends between the second and the third.
	for name, c := range map[string]struct {
		levels []int
		starts []string
	}{
		"it stays low":                    {[]int{3, 3, 3}, []string{"run@2s"}},
		"one false reading":               {[]int{3, 47, 47}, nil},
		"which nothing corrects in time":  {[]int{3, 0, 47}, nil},
		"or ever":                         {[]int{3}, nil},
		"two false readings":              {[]int{3, 47, 3, 47, 47}, nil},
		"it wavers, and then falls":       {[]int{4, 5, 5, 5, 4, 4, 4}, []string{"run@6s"}},
		"it wavers, and then recovers":    {[]int{4, 5, 5, 9, 9}, nil},
		"it is unknown, and then low":     {[]int{3, machine.Unknown, machine.Unknown, 2, 2, 2}, []string{"run@5s"}},
		"it recovers, and falls for good": {[]int{3, 47, 47, 3, 3, 3}, []string{"run@5s"}},
	} {
		withRig(t, files{"a": "on=battery.below 5%|delay=1500ms|action=run"}, func(r *rig) {
			r.read(false, 47)
			for _, level := range c.levels {
				if level != 0 {
					r.read(false, level)
				}
				r.wait(time.Second)
			}
			r.wait(time.Hour)
			r.check(name, r.runner.Starts(), c.starts...)
		})
	}
}

func TestADropJudgesAnAdapterLineByTheStateAfterIt(t *testing.T) {
	const offline, online = "ac_adapter AC 00000080 00000000", "ac_adapter AC 00000080 00000001"
	withRig(t, files{"a": "event=ac_adapter|when=battery|action=<drop>", "b": "event=.|action=%e"}, func(r *rig) {
		r.read(true, 80)
		r.send(offline, keyPress)
		r.read(false, 80)
		r.send(online, "ac_adapter OTHER")
		r.read(true, 80)
		r.check("lines", r.lines, keyPress, online, "ac_adapter OTHER")
		r.checkStarts(keyPress+"@0s", online+"@0s", "ac_adapter OTHER@0s")
	})
}

func TestDelayedActionsMergeOnlyWithinADevice(t *testing.T) {
	withRig(t, files{"a": "event=.|delay=1s|action=%e"}, func(r *rig) {
		r.send("rare 0")
		for i := range 1100 {
			r.send(fmt.Sprint("busy ", i))
		}
		r.wait(time.Second)
		if starts := strings.Join(r.runner.Starts(), " "); !strings.Contains(starts, "rare 0@1s") || strings.Contains(starts, "busy 0@") {
			r.t.Errorf("the wrong actions gave way: %.80s", starts)
		}
	})
}

func TestAConditionWaitsForTheFirstReading(t *testing.T) {
	withRig(t, files{"a": "on=button.power|when=battery|action=battery", "b": "on=button.power|when=ac|action=ac"}, func(r *rig) {
		r.do(r.ExpectReading)
		r.send(keyPress)
		r.wait(time.Second)
		r.read(false, 80)
		r.checkStarts("battery@1s")
	})
}

func TestTheOppositeCancelsADebouncedAction(t *testing.T) {
	const action = "|debounce=10s|action=$ACPID_EVENT $ACPID_DEVICE"
	// Events come 1 s apart, each as NAME or NAME@DEVICE.
	for name, c := range map[string]struct {
		trigger, events string
		starts          []string
	}{
		"it ends open":             {"on=lid.close", "lid.close lid.open lid.close lid.open", nil},
		"it ends closed":           {"on=lid.close", "lid.close lid.open lid.close", []string{"lid.close button/lid@12s"}},
		"a rule on the line":       {"event=lid.*close", "lid.close lid.open", nil},
		"both names":               {"on=lid.close lid.open", "lid.close lid.open", []string{"lid.open button/lid@11s"}},
		"both lines":               {"event=button/lid", "lid.close lid.open lid.close", []string{"lid.close button/lid@12s"}},
		"two devices come":         {"on=usb.attach", "usb.attach@a usb.attach@b", []string{"usb.attach b@11s"}},
		"the first goes":           {"on=usb.attach", "usb.attach@a usb.attach@b usb.detach@a", []string{"usb.attach b@11s"}},
		"the second goes":          {"on=usb.attach", "usb.attach@a usb.attach@b usb.detach@b", []string{"usb.attach a@11s"}},
		"both go":                  {"on=usb.attach", "usb.attach@a usb.attach@b usb.detach@b usb.detach@a", nil},
		"one of two events undone": {"on=dock.attach lid.close", "dock.attach lid.close lid.open", []string{"dock.attach dock@11s"}},
	} {
		for _, restarts := range []bool{false, true} {
			rules := files{"a": c.trigger + action}
			withRig(t, rules, func(r *rig) {
				for word := range strings.FieldsSeq(c.events) {
					text, device, named := strings.Cut(word, "@")
					if named {
						r.do(func() { r.Handle(event.New(event.Name(text), device, nil)) })
					} else {
						r.send(text)
					}
					if restarts {
						r.restart(rules)
					} else {
						r.wait(time.Second)
					}
				}
				r.wait(time.Minute)
				r.check(fmt.Sprint(name, ", restarts: ", restarts), r.runner.Starts(), c.starts...)
				if _, waiting := r.Load(); waiting > 0 {
					r.t.Errorf("%s: %d tasks still wait", name, waiting)
				}
			})
		}
	}
}
