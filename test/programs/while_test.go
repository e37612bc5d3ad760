package programs

import (
	"syscall"
	"testing"
)

func TestAStateRuleIsShownAndOutlivesACrash(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("shut", "while=lid-closed", "action=true")
	r.rule("fold", "while=tablet", `action=record "$ACPID_EVENT" "$ACPID_FIELD_HOLDS"`, `undo=record "$ACPID_EVENT" "$ACPID_FIELD_UNMET"`)
	r.rule("late", "while=tablet lid-open", "delay=1h", "action=record late")
	r.rule("once", "while=lid-open", "action=record once")
	p := r.serve("--bus=system")
	r.wantCalls("[once]")
	r.acpictl(0, "inject", "tablet.enter")
	r.wantCalls("[once]", "[state.begin][tablet]")
	r.contains(r.acpictl(0, "status").output(), "active (holds: tablet)", "runs in ", "inactive (needs: lid-closed)")
	r.contains(r.acpictl(0, "rules").output(), "while=tablet lid-open", "undo -> record", "runs in ")
	r.contains(r.acpictl(0, "history").output(), "state.begin", `holds="tablet lid-open"`, "counting down from 1h")

	p.signal(syscall.SIGKILL).wantExit(-1)
	r.serve("--bus=system")
	r.wantCalls("[once]", "[state.begin][tablet]", "[state.end][tablet]")
	r.contains(r.acpictl(0, "history").output(), "tablet no longer holds")
}
