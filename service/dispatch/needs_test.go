package dispatch_test

import (
	"testing"

	"acpid-ng/rules"
)

func TestARuleThatTakesEverythingDoesNotContestLogind(t *testing.T) {
	withRig(t, files{
		"a": "event=.*|action=all", "b": "on=*|action=all", "c": "event=^button|action=all", "power": "event=button/power|action=off",
		"devd.conf": `notify 0 { match "system" "ACPI"; action "all"; };`,
	}, func(r *rig) {
		r.do(func() {
			if _, needs := r.Rules(); len(needs.Contested) != 1 || needs.Contested[rules.ClaimPowerKey] != "power" {
				r.t.Errorf("got %v", needs.Contested)
			}
		})
	})
}
