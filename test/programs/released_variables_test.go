package programs

import "strings"

// checkVariables takes lines of a rule below, and a variable that its action got: NAME or NAME=VALUE.
func checkVariables(r *rig, promises []promise) {
	// The move shows the test a whole file.
	dump := func(rule string) string {
		return "env >${T}/" + rule + ".part && mv ${T}/" + rule + ".part ${T}/" + rule + ".env"
	}
	r.rule("lid", "on=lid.close", "action="+dump("lid"))
	r.rule("battery", "on=battery.below 15%", "action="+dump("battery"))
	r.rule("network", "on=net.up", "match=name ^test0$", "action="+dump("network"))
	r.rule("resume", "on=sleep.resume", "action="+dump("resume"))
	r.rule("session", "on=session.lock", "action="+dump("session"))
	r.rule("state", "while=tablet", "action="+dump("state"), "undo="+dump("undo"))
	r.write("devd.conf", `notify 0 { match "system" "CARP"; action "env '$$*'=$* '$$_'=$_ '$$timestamp'=$timestamp '$$type'=$type `+dump("devd")+`"; };`+"\n")
	r.write("actions", `pwraction:set/ready::!env '$1'="$1" '$2'="$2" '$3'="$3" `+dump("pwraction")+"\n")
	r.startBus()
	r.serve("--bus=system")

	found := map[string]bool{}
	for _, step := range []struct {
		rule    string
		command []string
	}{
		{"lid", []string{"inject", "lid.close"}},
		{"battery", []string{"inject", "battery.below", "percent=12"}},
		{"network", []string{"inject", "net.up", "name=test0"}},
		{"resume", []string{"inject", "sleep.resume", "seconds=60", "percent_used=2"}},
		{"session", []string{"inject", "session.lock", "session=3"}},
		{"state", []string{"inject", "tablet.enter"}},
		{"undo", []string{"inject", "tablet.leave"}},
		{"devd", []string{"inject", "--devd", "!system=CARP subsystem=1@eth0 type=MASTER"}},
		{"pwraction", []string{"send", "--pwr-events", "events", "set/ready"}},
	} {
		r.acpictl(0, step.command...)
		r.awaitText(step.rule+".env", "\n")
		for _, variable := range splitLines(r.read(step.rule + ".env")) {
			name, value, _ := strings.Cut(variable, "=")
			found[step.rule+" "+name] = value != ""
			found[step.rule+" "+variable] = true
		}
	}
	r.wantAll(promises, found, "that rule's action lacks the variable, or has another value")
}
