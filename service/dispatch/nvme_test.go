package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/event"
)

func TestTheResetThatASleepCausesIsNoNVMeReset(t *testing.T) {
	for name, c := range map[string]struct {
		asleep    time.Duration
		announced bool
		succeeds  bool
	}{
		"a suspend":                   {time.Hour, true, true},
		"with the clocks running":     {0, true, true},
		"one that fails":              {0, true, false},
		"one that systemd never made": {time.Hour, false, true},
	} {
		withKernel(t, files{"a": "on=nvme.reset|action=$ACPID_DEVICE"}, func(r *rig, system *fakeSystem) {
			reset := func(device string, origin event.Origin) {
				ev := event.New(event.NVMeReset, device, nil)
				ev.Origin = origin
				r.do(func() { r.Handle(ev) })
			}
			reset("before", event.System)
			if c.announced {
				r.fallAsleep(event.KindSuspend)
			}
			r.slept += c.asleep
			if c.succeeds {
				system.kernel.Successes++
			}
			reset("quick", event.System)
			r.endSleep(c.succeeds)
			r.wait(5 * time.Second)
			reset("slow", event.System)
			reset("injected", event.Injected)
			r.wait(25 * time.Second)
			reset("timed-out", event.System)
			r.check(name, r.runner.Starts(), "before@0s", "injected@5s", "timed-out@30s")
		})
	}
}
