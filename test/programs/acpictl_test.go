package programs

import (
	"encoding/json"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

func (r *rig) acpictl(wantStatus int, args ...string) *process {
	r.Helper()
	return r.run(r.command(program("acpictl"), args...), wantStatus)
}

// startBus runs a bus of the rig's own at the system bus's address.
func (r *rig) startBus() {
	peertest.NeedTool(r, "dbus-daemon")
	r.write("bus.conf", `<busconfig><listen>unix:path=`+r.path("bus")+`</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`)
	bus := r.start(r.command("dbus-daemon", "--nofork", "--nosyslog", "--print-address", "--config-file=bus.conf"))
	r.awaitText(bus.outFile, "unix:")
}

func TestACPICtlDrivesTheDaemon(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("shut", "on=lid.close", `action=record "$ACPID_INJECTED" %e; exit 7`)
	p := r.serve("--bus=system")
	c := r.connect()
	r.contains(r.acpictl(0, "rules").output(), "shut", "lid.close")

	r.contains(r.acpictl(0, "inject", "lid.close").output(), "shut")
	c.want(lidClose)
	r.wantCalls("[1][button/lid][LID][close]")
	p.awaitLog("exit_status=7")
	r.contains(r.acpictl(0, "history").output(), "lid.close", "injected", "shut", "failed")

	status := r.acpictl(0, "status", "--json").output()
	equal(r, "the status is JSON", true, json.Valid([]byte(status)))
	r.contains(status, r.path("fifo"))

	monitor := r.start(r.command(program("acpictl"), "monitor"))
	r.await("an event in the monitor", func() bool {
		r.pass(volumeUp)
		return strings.Contains(monitor.output(), "key.volumeup")
	})

	r.rule("stamp", "event=lid", "action=date +%s")
	r.contains(r.acpictl(1, "reload").output(), "rules/stamp:2", "%%s")
	p.stop()
	r.contains(r.acpictl(1, "status").log(), "acpid")
}

func TestAutoCarriesOnWithoutABus(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record ran")
	r.replay([]string{lidClose}, "--bus=auto")
	r.wantCalls("[ran]")
}
