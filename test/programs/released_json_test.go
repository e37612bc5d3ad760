package programs

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
)

// checkJSONKeys takes lines of a command or bus method, a key's path and its type.
func checkJSONKeys(r *rig, promises []promise) {
	r.writeRulesForEveryKey()
	r.startBus()
	r.serve("--bus=system")
	daemon := r.dialBus("bus").Object(releasedInterface, releasedObject)
	found := map[string]bool{}
	ask := func(line string) {
		args := append(strings.Fields(line), "--json")
		p := r.start(r.command(program("acpictl"), args...))
		p.finish()
		r.addKeys(found, args[0], p.output())
	}
	call := func(method string) {
		var answer string
		if err := daemon.Call(releasedInterface+"."+method, 0).Store(&answer); err != nil {
			r.Logf("%s: %v", method, err)
		}
		r.addKeys(found, method+"()", answer)
	}

	r.addKeys(found, "monitor", r.monitorFailingActions())
	ask("inject battery.below 7%")
	// The lock file keeps a new state's action due.
	r.write("lock", "")
	r.rule("due", "while=tablet", "action=true")
	ask("reload")
	call("Reload")
	// An edit shows among the changes and the warnings.
	r.rule("drop", "on=key.eject", "action=<drop>", "# edited")
	for _, method := range []string{"Status", "Rules", "History", "Files"} {
		call(method)
	}
	for _, line := range []string{"status", "rules", "history", "events", "check " + ruleFlags} {
		ask(line)
	}
	for _, event := range []string{"button.power", "tablet.enter", "tablet.leave", "battery.below 5%"} {
		ask("explain " + ruleFlags + " " + event)
	}
	r.wantAll(promises, found, "the JSON lacks that key, or it has another type")

	for _, p := range promises {
		delete(found, p.text)
	}
	if len(found) > 0 && !r.Failed() {
		r.Logf("keys for the next release's list:\n%s", joinLines(slices.Sorted(maps.Keys(found))))
	}
}

// writeRulesForEveryKey brings out the keys that are left out when they are empty.
func (r *rig) writeRulesForEveryKey() {
	r.rule("fails", "on=lid.close", "when=undocked", "action=exit 7")
	r.rule("unit", "on=lid.close", "unit=none.service")
	r.rule("timed", "on=battery.below 7%", "delay=1h", "debounce=1s", "timeout=1s", "busy=skip", "user=@active", "action=true")
	r.rule("drop", "on=key.eject", "action=<drop>")
	r.rule("grab", "on=key.kp1", "match=device ^pad$", "grab=yes", "action=true")
	r.rule("initial", "on=ac.online ac.offline", "initial=yes", "action=record initial")
	r.rule("active", "while=tablet", "action=exit 7", "undo=true")
	r.rule("counting", "while=tablet", "delay=1h", "action=true")
	r.rule("inactive", "while=docked", "action=true")
	r.write("devd.conf", "notify 0 { mistake; };\n")
}

// monitorFailingActions has three actions fail, and returns what acpictl monitor printed meanwhile.
func (r *rig) monitorFailingActions() string {
	r.Helper()
	r.awaitText("calls", "initial")
	monitor := r.start(r.command(program("acpictl"), "monitor", "--json"))
	r.await("an event in the monitor", func() bool {
		r.pass(volumeUp)
		return monitor.output() != ""
	})
	// The long line counts as a fault, and the press's second line gets a note.
	r.send(strings.Repeat("x", 70_000))
	r.pass(powerKey, powerACPI, lidClose)
	r.acpictl(0, "inject", "tablet.enter")
	r.await("three failures in the monitor", func() bool { return strings.Count(monitor.output(), `"failed"`) >= 3 })
	return joinLines(splitLines(monitor.output()))
}

// addKeys notes the keys of each JSON value in text.
func (r *rig) addKeys(found map[string]bool, source, text string) {
	r.Helper()
	decoder := json.NewDecoder(strings.NewReader(text))
	for {
		var value any
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			return
		}
		r.must(err)
		addPaths(found, source+" ", value)
	}
}

// addPaths notes each list, even an empty one, and the type of each other value.
// It leaves out an event's fields, which events.txt lists.
func addPaths(found map[string]bool, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		if strings.HasSuffix(path, ".fields") {
			found[path+" object"] = true
			return
		}
		for key, member := range value {
			addPaths(found, path+"."+key, member)
		}
	case []any:
		found[path+"[]"] = true
		for _, element := range value {
			addPaths(found, path+"[]", element)
		}
	case string:
		found[path+" string"] = true
	case float64:
		found[path+" number"] = true
	case bool:
		found[path+" boolean"] = true
	}
}
