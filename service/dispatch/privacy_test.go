package dispatch_test

import (
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
	"acpid-ng/service/dispatch"
)

// An onlooker keeps all that another user can get of the rules: the log and the activity.
type onlooker struct {
	dispatch.Bus
	seen peertest.Log
}

func (o *onlooker) Watched() bool                      { return true }
func (o *onlooker) Announce(public, _ report.Activity) { o.see(public) }
func (o *onlooker) see(value any)                      { _ = json.NewEncoder(&o.seen).Encode(value) }

func (o *onlooker) watch(opts *dispatch.Options) {
	o.Bus, opts.Bus, opts.LogEvents = opts.Bus, o, true
	opts.Scheduler.Log = slog.New(slog.NewTextHandler(&o.seen, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

// setMode gives acpid rules a mode, and loads them again.
func (r *rig) setMode(mode os.FileMode, names ...string) {
	events := filepath.Join(r.dir, "events")
	for _, name := range names {
		peertest.Must(r.t, os.Chmod(filepath.Join(events, name), mode))
	}
	set := (&config.Config{EventsDir: rules.Path{Name: events}}).Load(nil)
	r.do(func() { r.SetRules(set, dispatch.NeedsOf(set)) })
}

func TestOnlyRootLearnsWhatASecretRuleSays(t *testing.T) {
	for name, c := range map[string]struct {
		rule   string
		cause  func(*rig)
		marker string
	}{
		"condition": {"on=lid.close|when=tablet|action=a", func(r *rig) { r.send("lid.close") }, "tablet"},
		"command":   {"on=lid.close|action=marker", func(r *rig) { r.send("lid.close") }, "marker"},
		"timeout":   {"on=lid.close|timeout=1h7m|action=a takes=2h", func(r *rig) { r.send("lid.close") }, "1h7m"},
		"gesture":   {"on=button.power|hold=3s|action=a", func(r *rig) { r.gesture(hold) }, `"3s"`},
		"level":     {"on=battery.below 17%|action=a", drain, "17%"},
		"state":     {"while=battery<17%|action=a|undo=b", drain, "17%"},
		"delay":     {"while=battery<17%|delay=7h|action=a", drain, "7h0m"},
		"removed": {"while=battery<17%|action=a|undo=b", func(r *rig) {
			r.battery(false, machine.Discharging, 10)
			r.load(nil)
		}, "17%"},
		"veto": {"on=sleep.request|unit=failing-marker", func(r *rig) { r.ask() }, "marker"},
	} {
		for _, mode := range []os.FileMode{0o644, 0o600} {
			t.Run(name+mode.String(), func(t *testing.T) {
				var others onlooker
				withRig(t, files{"mine": c.rule}, func(r *rig) {
					r.setMode(mode, "mine")
					c.cause(r)
					r.wait(2 * time.Hour)
					r.do(func() {
						others.see(r.History()(false))
						others.see(r.Sleep().EndPlan(":1.1"))
					})
					if full, _ := json.Marshal(r.history()); !strings.Contains(string(full), c.marker) {
						t.Errorf("root does not see %s in %s", c.marker, full)
					}
				}, others.watch)
				if seen := others.seen.Count(c.marker); (seen > 0) != (mode == 0o644) || others.seen.Count("mine") == 0 {
					t.Errorf("others see %s %d times, and the name %d times", c.marker, seen, others.seen.Count("mine"))
				}
			})
		}
	}
}

func drain(r *rig) {
	r.battery(false, machine.Discharging, 50)
	r.battery(false, machine.Discharging, 10)
}

func TestALevelThatAPublicRuleNamesTooIsPublic(t *testing.T) {
	var others onlooker
	const tell = "|action=$ACPID_FIELD_THRESHOLD"
	withRig(t, files{"a": "on=battery.below 17% battery.below 13%" + tell, "b": "on=battery.below 17%" + tell}, func(r *rig) {
		r.setMode(0o600, "a")
		drain(r)
		r.checkStarts("17%@0s", "17%@0s", "13%@0s")
	}, others.watch)
	if public, secret := others.seen.Count(`"threshold":"17%"`), others.seen.Count("13%"); public == 0 || secret > 0 {
		t.Errorf("others see the public level %d times, and the secret one %d times", public, secret)
	}
}
