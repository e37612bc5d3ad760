package programs

import (
	"os"
	"strings"
	"testing"
)

func TestTheLogQuotesNoSecretFile(t *testing.T) {
	r := parallel(t)
	r.rule("mine", "event=lid", "property=CPUWeight=5", "action=record marker")
	r.rule("refused", "event=lid", "property=ProtectHome=yes", "action=record unconfined")
	r.rule("broken", "action=true", "on=marker")
	r.rule("open", "action=true", "on=public")
	r.must(os.Chmod(r.path("rules/mine"), 0o600))
	r.must(os.Chmod(r.path("rules/refused"), 0o600))
	r.must(os.Chmod(r.path("rules/broken"), 0o600))
	log := r.replay([]string{lidClose}, "--logevents").log()
	r.wantCalls("[marker]")
	r.contains(log, "rules/broken:2: error", "acpictl check", "needs systemd", "rule matched", `"public"`)
	if strings.Contains(log, "marker") || strings.Contains(log, "CPUWeight") || strings.Contains(log, "ProtectHome") {
		t.Errorf("the log is:\n%s", log)
	}
}
