package power

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
)

const (
	online, offline = "ac type=Mains online=1", "ac type=Mains online=0"
	// A battery's description goes on from one of these.
	bat, odd = "bat type=Battery ", "odd type=Battery "
)

func (r *rig) expectReading(want string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	got := fmt.Sprintf("ac=%t %d%% %s", r.last.OnAC, r.last.Percent, r.last.Status)
	if r.last.Recalibrating {
		got += " recalibrating"
	}
	if got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
}

// expectDetail checks what the status says of a supply, or with "" of the source.
func (r *rig) expectDetail(supply, words string) {
	r.t.Helper()
	if got := r.Health(supply).Detail; !strings.Contains(got, words) || words == "" && got != "" {
		r.t.Errorf("the status says %q of %q, want %q", got, supply, words)
	}
}

// poll changes the supplies unannounced, and waits for the next reading.
func (r *rig) poll(descriptions ...string) {
	r.set(descriptions...)
	time.Sleep(restingPoll + time.Second)
}

func TestOneBrokenPartHidesNoOther(t *testing.T) {
	const low = bat + "status=Discharging energy_now=600 energy_full=30000 capacity=2"
	for name, c := range map[string]struct{ part, want, doubt string }{
		"charger chip":             {"constant_charge_current_max=2000000", "2%", "tells none"},
		"chip that says charging":  {"status=Charging", "2%", "tells none"},
		"empty files":              {"status= capacity= energy_now=", "2%", "tells none"},
		"blank gauge":              {"status=Unknown energy_now=0 energy_full=0 capacity=0", "2%", "tells none"},
		"phantom":                  {"status=Not_charging energy_now=0 voltage_now=0", "2%", "0 V"},
		"dead":                     {"status=Not_charging energy_now=0 energy_full=90000 voltage_now=0 capacity=0", "2%", "0 V"},
		"dead, and says charging":  {"status=Charging charge_now=0 charge_full=9000 voltage_avg=0", "2%", "0 V"},
		"dead, and claims 100%":    {"status=Unknown energy_now=10 energy_full=30000 voltage_now=0 capacity=100", "2%", "0 V"},
		"dead and blank":           {"status=Unknown energy_now=0 energy_full=0 voltage_now=0 capacity=100", "2%", "0 V"},
		"impossible capacity":      {"status=Unknown capacity=255", "2%", "far above 100%"},
		"impossible gauge":         {"status=Unknown energy_now=655350 energy_full=30000", "2%", "far above full"},
		"empty, and works":         {"status=Not_charging energy_now=0 energy_full=30000 voltage_now=10000000", "1%", ""},
		"empty, tells no voltage":  {"status=Not_charging energy_now=0 energy_full=30000", "1%", ""},
		"charged, with no voltage": {"status=Not_charging energy_now=29400 energy_full=30000 voltage_now=0", "50%", ""},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, []string{offline, low, odd + c.part}, func(r *rig) {
				r.expectClosed(r.start(), true)
				if name == "impossible gauge" {
					// It has a size, so it may be a pack that is not ready.
					r.poll()
				}
				r.expectReading("ac=false " + c.want + " discharging")
				r.expectDetail("odd", c.doubt)
				r.expectDetail("bat", "")
			})
		})
	}
}

func TestAPartWithNoLevelIsHeardIfTheGaugeIsVague(t *testing.T) {
	for status, want := range map[string]string{"Charging": "ac=true 9% charging", "Discharging": "ac=false 9% discharging"} {
		withSupplies(t, []string{offline, bat + "capacity=9", odd + "status=" + status}, func(r *rig) {
			r.start()
			r.expectReading(want)
		})
	}
}

func TestAPartThatSaysNothingHoldsUpNoStart(t *testing.T) {
	withSupplies(t, []string{bat + "status=Full capacity=100", odd + "health=Good"}, func(r *rig) {
		r.expectClosed(r.start(), true)
		r.expectReading("ac=true 100% full")
	})
}

func TestAPartThatNeverAnswersIsLeftOut(t *testing.T) {
	for _, broken := range []string{"odd", "odd/type"} {
		for _, f := range []fault{{err: unix.ENODATA}, {delay: forever}} {
			withSupplies(t, []string{offline, bat + "status=Discharging capacity=2", odd + "status=Full capacity=100"}, func(r *rig) {
				r.fail(broken, f)
				r.start()
				time.Sleep(levelLimit - time.Second)
				r.expectReading("ac=false -1% discharging")
				time.Sleep(failingPoll + time.Second)
				r.expectReading("ac=false 2% discharging")
				r.expectHealth("odd", source.Failed)
			})
		}
	}
}

func TestAReserveIsNotTheLevelWhileAnotherPackPowersTheMachine(t *testing.T) {
	for name, breakPack := range map[string]func(*rig){
		"all of it fails": func(r *rig) { r.fail("odd", fault{err: unix.EIO}) },
		"its level fails": func(r *rig) { r.fail("odd/capacity", fault{err: unix.EIO}) },
		"it turns blank":  func(r *rig) { r.set("odd capacity=0 energy_now=0 energy_full=0") },
	} {
		for _, adapter := range []string{offline, online} {
			withSupplies(t, []string{adapter, bat + "status=Not_charging capacity=3", odd + "status=Discharging capacity=90"}, func(r *rig) {
				r.start()
				breakPack(r)
				time.Sleep(time.Hour)
				r.mu.Lock()
				defer r.mu.Unlock()
				if r.last.Status == machine.Discharging && r.last.Percent != unknown || r.last.OnAC != (adapter == online) {
					t.Errorf("%s, with %s: got %+v", name, adapter, r.last)
				}
			})
		}
	}
}

func TestSequencesOfOddMachines(t *testing.T) {
	const pause = "pause"
	for name, c := range map[string]struct {
		tree, steps []string
		want        string
	}{
		"the big pack is not ready": {
			[]string{offline, bat + "status=Discharging capacity=3", odd + "status=Unknown energy_now=0 energy_full=0 energy_full_design=7000"},
			nil, "ac=false -1% discharging",
		},
		"a full battery behind an unseen charger loses charge by itself": {
			[]string{offline, bat + "status=Full capacity=100"},
			[]string{"bat capacity=99", pause, "bat capacity=98", pause, "bat capacity=97"}, "ac=true 97% full",
		},
		"a gauge wobbles on its way down": {
			[]string{bat + "status=Unknown capacity=5"},
			[]string{"bat capacity=4", "bat capacity=5", "bat capacity=3", "bat capacity=4"}, "ac=false 4% discharging",
		},
		"a slow drain with no adapter": {
			[]string{bat + "status=Not_charging capacity=5"},
			[]string{"bat capacity=4", pause, "bat capacity=3", pause}, "ac=false 3% discharging",
		},
		"it is plugged in, with no adapter": {
			[]string{bat + "status=Not_charging capacity=5"},
			[]string{"bat capacity=4", "bat capacity=3", "bat status=Charging"}, "ac=true 3% charging",
		},
		"the status flaps on a weak charger": {
			[]string{online, bat + "status=Charging capacity=5"},
			[]string{"bat status=Not_charging capacity=4", "bat status=Charging capacity=3"}, "ac=true 3% discharging",
		},
		"it stops saying so at 0%": {
			[]string{offline, bat + "status=Discharging capacity=1"},
			[]string{"bat status=Not_charging capacity=0"}, "ac=false 0% discharging",
		},
		"a pack with no voltage reading runs empty": {
			[]string{offline, bat + "status=Discharging capacity=1 voltage_now=0 current_now=900000"},
			[]string{"bat capacity=0", pause}, "ac=false 0% discharging",
		},
		"a broken pack says that it charges": {
			[]string{online, bat + "status=Discharging capacity=2", odd + "status=Charging capacity=0 voltage_now=6000000 power_now=0"},
			nil, "ac=true 1% discharging",
		},
		"a charger chip says discharging on AC": {
			[]string{online, bat + "status=Unknown capacity=2", odd + "status=Discharging"},
			nil, "ac=true 2% idle",
		},
		"a recalibration ends, and never said discharging": {
			[]string{online, bat + "status=Not_charging capacity=5 charge_behaviour=force-discharge"},
			[]string{"bat capacity=4", "bat capacity=3", "bat capacity=2", "bat charge_behaviour=auto", "bat"}, "ac=true 2% idle",
		},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, c.tree, func(r *rig) {
				r.start()
				for _, step := range c.steps {
					if step == pause {
						time.Sleep(restTime + time.Minute)
					} else {
						r.poll(step)
					}
				}
				r.expectReading(c.want)
			})
		})
	}
}

func TestAPortThatStopsAnsweringIsNoPlugIn(t *testing.T) {
	withSupplies(t, []string{offline, "port type=USB online=0", bat + "status=Not_charging capacity=3"}, func(r *rig) {
		r.start()
		r.fail("port", fault{err: unix.ETIMEDOUT})
		r.expect(time.Hour, "0s ac=false 3% -1min")
	})
}

func TestAPackThatReadsDeadForAMomentKeepsItsLevel(t *testing.T) {
	const good, zeros = odd + "status=Discharging capacity=98 voltage_now=12000000", "odd capacity=0 voltage_now=0"
	withSupplies(t, []string{offline, bat + "status=Discharging capacity=2", good}, func(r *rig) {
		r.start()
		r.poll(zeros)
		r.expectReading("ac=false 50% discharging")
		r.poll(good)
		r.set(zeros)
		r.watcher.Woke()
		time.Sleep(levelLimit - time.Second)
		r.expectReading("ac=false -1% discharging")
		time.Sleep(failingPoll + time.Second)
		r.expectReading("ac=false 2% discharging")
	})
}

func TestALoneDeadPackIsNeverLowAndIsStillPolled(t *testing.T) {
	withSupplies(t, []string{offline, bat + "status=Discharging capacity=0 voltage_now=0"}, func(r *rig) {
		r.start()
		r.expectReading("ac=true -1% idle")
		r.poll("bat capacity=3 voltage_now=11000000")
		r.expectReading("ac=false 3% discharging")
	})
}

func TestAnImpossibleFigureYields(t *testing.T) {
	for name, c := range map[string]struct{ figures, want, doubt string }{
		"energy":            {"energy_now=700 energy_full=100 capacity=3", "3%", "gauge has read far above full"},
		"charge":            {"charge_now=130 charge_full=100 capacity=0", "0%", "gauge has read far above full"},
		"capacity":          {"energy_now=3 energy_full=100 capacity=255", "3%", "capacity reads far above"},
		"a little overfull": {"energy_now=104 energy_full=100 capacity=70", "100%", "the higher counts"},
		"no other figure":   {"energy_now=700 energy_full=100", "-1%", ""},
		"rate":              {"capacity=50 power_now=655350000", "50%", "over 300 W"},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, []string{bat + "status=Discharging " + c.figures}, func(r *rig) {
				r.start()
				r.expectReading("ac=false " + c.want + " discharging")
				r.expectDetail("bat", c.doubt)
			})
		})
	}
}

func TestAGaugeThatWasImpossibleIsNotBelievedAgain(t *testing.T) {
	withSupplies(t, []string{bat + "status=Discharging charge_now=30000 charge_full=5000 capacity=3"}, func(r *rig) {
		r.start()
		r.poll("bat charge_now=29000")
		r.poll("bat charge_now=4097 capacity=2")
		r.expectReading("ac=false 2% discharging")
	})
}

func TestOneGlitchDoesNotDiscreditAGauge(t *testing.T) {
	withSupplies(t, []string{bat + "status=Discharging energy_now=65535 energy_full=100 capacity=0"}, func(r *rig) {
		r.start()
		r.poll()
		r.poll("bat energy_now=50")
		r.expectReading("ac=false 50% discharging")
	})
}

func TestABatteryWithNoOutsidePowerDischarges(t *testing.T) {
	const runs, rests = "ac=false 40% discharging", "ac=true 40% "
	for says, want := range map[string]string{
		"status=Not_charging": runs, "status=Unknown": runs, "status=": runs, "status=Not_charging power_now=7000000": runs,
		"status=Not_charging power_now=0 current_now=1000000": runs,
		// These are behind a charger that the kernel does not see.
		"status=Charging": rests + "charging", "status=Full": rests + "full",
		"status=Not_charging power_now=0": rests + "idle", "status=Not_charging current_now=1000": rests + "idle",
	} {
		t.Run(says, func(t *testing.T) {
			withSupplies(t, []string{offline, bat + "capacity=40 " + says}, func(r *rig) {
				r.start()
				r.expectReading(want)
				if want == runs {
					r.expectDetail("bat", "no adapter is online")
				} else {
					r.expectDetail("", "the adapters say offline")
				}
				r.poll("bat capacity=39")
				r.poll("bat capacity=38")
				r.expectReading("ac=false 38% discharging")
			})
		})
	}
}

func TestAMadeUpBatteryBesideAnOfflinePortIsNoOutage(t *testing.T) {
	for _, says := range []string{"status=Unknown capacity=0", "status=Not_charging", "charge_type=Trickle"} {
		withSupplies(t, []string{"port type=USB online=0", bat + says}, func(r *rig) {
			r.start()
			if !r.last.OnAC {
				t.Errorf("with %s, the machine is on battery", says)
			}
		})
	}
}

func TestALevelThatKeepsFallingOutweighsTheStatus(t *testing.T) {
	for status, believed := range map[string]machine.Status{
		"Charging": machine.Charging, "Full": machine.Full, "Not_charging": machine.Idle, "Unknown": machine.Idle, "": machine.Idle,
	} {
		for adapter, onAC := range map[string]bool{online: true, "none type=Mains": false} {
			withSupplies(t, []string{adapter, bat + "capacity=9 status=" + status}, func(r *rig) {
				r.start()
				r.poll("bat capacity=4")
				r.expectReading("ac=true 4% " + string(believed))
				r.poll("bat capacity=3")
				time.Sleep(10 * time.Minute)
				r.expectReading(fmt.Sprintf("ac=%t 3%% discharging", onAC))
				r.expectDetail("bat", "keeps falling")
				r.poll("bat capacity=4")
				r.expectReading(fmt.Sprintf("ac=%t 4%% discharging", onAC))
				r.poll("bat capacity=5")
				r.expectReading("ac=true 5% " + string(believed))
			})
		}
	}
}

func TestWhatIsNoSteadyFall(t *testing.T) {
	for name, change := range map[string]func(r *rig){
		"a wobble": func(r *rig) {
			for _, percent := range []int{78, 79, 78, 79, 78} {
				r.poll(fmt.Sprint("bat capacity=", percent))
			}
		},
		"the loss of a day": func(r *rig) {
			r.poll("bat capacity=79")
			time.Sleep(2 * restTime)
			r.poll("bat capacity=78")
		},
		"a fall that has stopped": func(r *rig) {
			r.poll("bat capacity=79")
			r.poll("bat capacity=78")
			time.Sleep(restTime + restingPoll)
		},
		"a weak charger that now keeps up": func(r *rig) {
			r.poll("bat status=Discharging")
			r.poll("bat capacity=79")
			r.poll("bat capacity=78")
			r.poll("bat status=Charging")
		},
		"another charger": func(r *rig) {
			r.poll(offline, "bat capacity=79")
			r.poll("bat capacity=78")
			r.poll(online)
		},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, []string{online, bat + "status=Charging capacity=80"}, func(r *rig) {
				r.start()
				change(r)
				r.expectReading("ac=true 78% charging")
			})
		})
	}
}

func TestTheTimeLeftFromMeanValues(t *testing.T) {
	for _, figures := range []string{
		"status=Discharging charge_now=1500000 charge_full=3000000 current_avg=-750000 voltage_avg=3700000",
		"status=Discharging energy_now=8000000 energy_full=16000000 current_avg=1000000 voltage_avg=4000000",
		"status=Discharging energy_avg=8000000 energy_full=16000000 power_now=0 power_avg=4000000",
		"status=Not_charging energy_now=8000000 energy_full=16000000 power_now=4000000",
	} {
		withSupplies(t, []string{offline, bat + figures}, func(r *rig) {
			r.start()
			r.expectLast(laptop(false, 50, 120, machine.Discharging))
		})
	}
}

func TestARecalibration(t *testing.T) {
	const forced = bat + "status=Discharging capacity=2 charge_behaviour=auto,inhibit-charge,[force-discharge]"
	for name, c := range map[string]struct{ change, atOnce, later string }{
		"the charger is pulled": {offline, "ac=false 2% discharging", "ac=false 2% discharging"},
		"it ends":               {"bat charge_behaviour=[auto],force-discharge status=Charging", "ac=true 2% charging recalibrating", "ac=true 2% charging"},
		"the charger is weak":   {"bat charge_behaviour=[auto],force-discharge", "ac=true 2% idle recalibrating", "ac=true 2% discharging"},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, []string{online, forced}, func(r *rig) {
				r.start()
				r.expectReading("ac=true 2% idle recalibrating")
				r.expectDetail("", "forced to discharge")
				r.change(c.change)
				time.Sleep(time.Second)
				r.expectReading(c.atOnce)
				time.Sleep(transitionTime + time.Second)
				r.expectReading(c.later)
			})
		})
	}
}
