package timeline

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/rules/config"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// A weighted line is drawn that many times as often, with one of its arguments.
type weighted struct {
	weight    int
	start     string
	arguments []string
}

func lines(weight int, start string, arguments ...string) weighted {
	return weighted{weight, start, arguments}
}

// dayLines leaves poweroff working, and the power commands as they are: nothing could save a machine otherwise.
var dayLines = []weighted{
	lines(12, "wait", "1s", "4s", "9s", "11s", "25s", "31s", "2min", "10min"),
	lines(6, "", "wake"),
	lines(4, "", "lid.close", "lid.open"),
	lines(4, "set", "battery", "ac", "ac discharging"),
	lines(3, "set", "battery=3%", "battery=14%", "battery=50%", "battery=4%", "battery=16%", "battery=unknown"),
	lines(3, "", "crash", "restart", "reload"),
	lines(2, "sleep", "suspend", "hibernate"),
	lines(2, "action guard", "fails", "succeeds", "takes 3s", "takes 1min", "takes 0"),
	lines(2, "action", "prepare takes 3s", "prepare takes 20s", "prepare fails", "wake-up takes 20s", "unplugged takes 2min", "low-battery takes 1min"),
	lines(2, "action", "power-profile takes 10s", "power-profile:undo takes 1min", "power-profile fails", "dock-setup takes 20s", "dock-setup:undo takes 20s"),
	lines(2, "set", "docked", "undocked", "external-display", "!external-display"),
	lines(1, "", "login ann", "logout ann", "login bob", "logout bob"),
	lines(1, "way", "hibernate fails", "hibernate impossible", "hibernate works", "suspend fails", "suspend works"),
	lines(1, "inhibitor", "sleep", "none", "sleep shutdown"),
	lines(1, "set", "temperature=105C", "temperature=98C", "temperature=60C"),
	lines(1, "", "headphone.unplug", "headphone.plug", "key.volumeup", "disk.add uuid=YOUR-UUID", "button.sleep", "button.power"),
}

var askForSleep = []string{"critical-battery", "lid-grace", "overheating"}

func lineGenerator() *rapid.Generator[string] {
	var kinds []weighted
	// Round by round, since rapid favours the start of a list.
	for round := range dayLines[0].weight {
		for _, kind := range dayLines {
			if round < kind.weight {
				kinds = append(kinds, kind)
			}
		}
	}
	return rapid.Custom(func(t *rapid.T) string {
		kind := rapid.SampledFrom(kinds).Draw(t, "kind")
		return strings.TrimSpace(kind.start + " " + rapid.SampledFrom(kind.arguments).Draw(t, "argument"))
	})
}

func dayGenerator() *rapid.Generator[[]string] {
	boots := rapid.SampledFrom([]string{"ac battery=80%", "battery battery=50%", "battery lid-closed battery=10%", "battery battery=3%", "ac lid-closed docked"})
	// A list of lists gives days of some length, which still shrink to a line or two.
	spells := rapid.SliceOfN(rapid.SliceOfN(lineGenerator(), 1, 20), 1, 20)
	return rapid.Custom(func(t *rapid.T) []string {
		return slices.Concat([]string{"given " + boots.Draw(t, "boot"), "wait 0"}, slices.Concat(spells.Draw(t, "spells")...), []string{"wait 10min"})
	})
}

// TestRandomDays plays 500 days of seed 1, unless rapid's flags say otherwise.
func TestRandomDays(t *testing.T) {
	defaults := map[string]string{"rapid.checks": "500", "rapid.seed": "1", "rapid.nofailfile": "true"}
	flag.Visit(func(given *flag.Flag) { delete(defaults, given.Name) })
	for name, value := range defaults {
		peertest.Must(t, flag.Set(name, value))
	}
	here, err := filepath.Abs(".")
	peertest.Must(t, err)
	rulesLine := fmt.Sprintf("rules %q %q", filepath.Join(here, "../../packaging/examples"), filepath.Join(here, "testdata/days"))
	reader, days := NewReader(Options{Config: new(config.Default())}), dayGenerator()

	rapid.Check(t, func(t *rapid.T) {
		day := append([]string{rulesLine}, days.Draw(t, "day")...)
		timeline, problems := reader.Read("-", strings.Join(day, "\n"))
		if problems != nil {
			t.Fatal(problems)
		}
		if last, err := playDay(timeline, day); err != nil {
			t.Fatalf("%v. Give this to acpictl test -:\n%s\n", err, strings.Join(day[:last+1], "\n"))
		}
	})
}

// playDay returns the first broken promise, and the index of the line that shows it.
func playDay(timeline *Timeline, texts []string) (last int, err error) {
	day := newDay(timeline)
	for i, l := range timeline.lines {
		if length, isWait := strings.CutPrefix(texts[i], "wait "); isWait && day.p.daemon != nil {
			left, _ := event.ParseDuration(length)
			err = day.wait(left)
		} else {
			err = day.play(l, texts[i])
		}
		if err != nil {
			return i, fmt.Errorf("at %v, %w", day.p.elapsed(), err)
		}
	}
	return 0, nil
}

// A day is a timeline that is being played, and checked at every moment.
type day struct {
	p *player
	// steady has the same day without its reloads, restarts and crashes. It is nil once one of those may have had an effect.
	steady *player
	// restarted is the uptime of the last restart or crash.
	restarted time.Duration
	promises
}

func newDay(timeline *Timeline) *day {
	p := newPlayer(timeline.rules, "")
	return &day{p: p, steady: newPlayer(timeline.rules, ""), promises: newPromises(p)}
}

func (d *day) play(l line, text string) error {
	replacesDaemon := text == "crash" || text == "restart"
	if replacesDaemon && d.p.phase == awake {
		d.restarted = d.p.uptime
		if mayLoseSomething(d.p) {
			d.steady = nil
		}
	}
	d.beforeLine(text)
	d.p.playLine(l)
	if d.steady != nil && !replacesDaemon && text != "reload" {
		d.steady.playLine(l)
	}
	return d.check()
}

func (d *day) wait(left time.Duration) error {
	for left > 0 {
		step := left
		if next, wait := d.p.nextTimer(); next != nil && d.p.phase == awake {
			step = min(step, wait)
		}
		left -= step
		d.p.advance(step)
		if d.steady != nil {
			d.steady.advance(step)
		}
		if err := d.check(); err != nil {
			return err
		}
	}
	return nil
}

func (d *day) check() error {
	started := d.p.started
	d.p.started = nil
	if d.p.daemon == nil {
		return nil
	}
	if d.p.exhausted() {
		return errors.New("the day takes too many steps")
	}
	return cmp.Or(d.p.fault, d.checkSteady(started), d.checkPromises(started))
}

// checkSteady: a crash loses only what the manual says it may.
func (d *day) checkSteady(started []string) error {
	if d.steady == nil {
		return nil
	}
	otherwise := d.steady.started
	d.steady.started = nil
	// Actions of different devices have no order, and of two power commands either may win.
	if len(slices.DeleteFunc(slices.Clone(started), func(action string) bool { return !slices.Contains(askForSleep, action) })) > 1 {
		d.steady = nil
		return nil
	}
	if slices.Equal(slices.Sorted(slices.Values(started)), slices.Sorted(slices.Values(otherwise))) && d.p.phase == d.steady.phase {
		return nil
	}
	// A running action keeps its turn for the new daemon's first second.
	if d.p.uptime < d.restarted+time.Second && len(d.p.daemon.dispatcher.Scheduler.Queued()) > 0 {
		d.steady = nil
		return nil
	}
	return fmt.Errorf("%q start and the machine is %s, but with an undisturbed daemon %q start and it is %s", started, d.p.phase, otherwise, d.steady.phase)
}

// mayLoseSomething follows the table of losses in docs/architecture.md.
func mayLoseSomething(p *player) bool {
	// A sleep does not wait for a daemon that has gone.
	preparing := p.saved.Sleep != nil && p.saved.Sleep.Phase == sleep.Preparing
	queued := p.daemon.dispatcher.Scheduler.Queued()
	for i, t := range queued {
		_, unmet := t.Rule.Unmet(p.daemon.dispatcher.State())
		begunAnew := func(other *units.Task) bool { return other.Rule == t.Rule }
		stateEnded := t.Event().Name == event.StateBegin && (unmet || slices.ContainsFunc(queued[i+1:], begunAnew))
		if stateEnded || t.Event().Name == event.SleepPrepare {
			return true
		}
	}
	return preparing
}
