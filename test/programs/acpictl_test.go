package programs

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

func (r *rig) acpictl(wantStatus int, args ...string) *process {
	r.Helper()
	return r.run(r.command(program("acpictl"), args...), wantStatus)
}

// startBus runs a bus of the rig's own at the system bus's address.
func (r *rig) startBus() { r.startBusAt("bus") }

func (r *rig) startBusAt(name string) {
	peertest.NeedTool(r, "dbus-daemon")
	r.write(name+".conf", `<busconfig><listen>unix:path=`+r.path(name)+`</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`)
	bus := r.start(r.command("dbus-daemon", "--nofork", "--nosyslog", "--print-address", "--config-file="+name+".conf"))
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

func TestACPICtlTellsOfFilesThatAreNotLoaded(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("lid", "on=lid.close", "action=true")
	r.serve("--bus=system")
	commands := [][]string{{"status"}, {"rules"}, {"history"}, {"inject", "key.mute"}, {"explain", "-c", "rules", "key.mute"}}
	for _, args := range commands {
		p := r.acpictl(0, args...)
		equal(r, args[0]+" warns before a change", false, strings.Contains(p.output()+p.log(), "differ"))
	}
	r.contains(r.acpictl(0, "explain", "-c", ".", "key.mute").log(), `--confdir "`+r.path("rules"))
	monitor := r.start(r.command(program("acpictl"), "monitor")).awaitLog("Watching")

	r.rule("lid", "on=lid.clsoe", "action=secret")
	const warning = "rules/lid was edited; run 'acpictl reload'"
	for _, args := range commands {
		p := r.acpictl(0, args...)
		r.contains(p.output()+p.log(), warning)
		p = r.acpictl(0, append(args, "--json")...)
		r.contains(p.output()+p.log(), warning)
		equal(r, args[0]+" prints JSON", true, json.Valid([]byte(p.output())))
	}
	r.await("a warning in the monitor", func() bool {
		r.pass(volumeUp)
		return strings.Contains(monitor.log(), warning)
	})

	r.acpictl(1, "reload")
	r.contains(r.acpictl(0, "history").log(), "last good version of "+r.path("rules/lid"), "acpictl reload")
	r.rule("lid", "on=lid.open", "action=true")
	r.acpictl(0, "reload")
	equal(r, "the warnings after a reload", "", r.acpictl(0, "history").log())
}

func TestCheckSaysWhenTheDaemonReadsOtherRules(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("lid", "on=lid.close", "action=true")
	r.serve("--bus=system")
	r.must(os.Mkdir(r.path("other"), 0o700))
	r.contains(r.acpictl(0, "check", "-c", "other").log(), "differ from those of the daemon", `--confdir "`+r.path("rules"))
	equal(r, "the warnings for the daemon's folder", "", r.acpictl(0, "check", "-c", "rules").log())
	equal(r, "the warnings for a PATH", "", r.acpictl(0, "check", "other").log())
}

func TestInjectTakesADeviceAndIDs(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("hub", "on=usb.attach", "match=device ^desk$", `action=record "$ACPID_DEVICE" "$ACPID_FIELD_VENDOR"`)
	r.serve("--bus=system")
	r.acpictl(0, "inject", "usb.attach", "device=desk", "vendor=0x46D")
	r.wantCalls("[desk][046d]")
}
