package programs

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/godbus/dbus/v5"
	"github.com/godbus/dbus/v5/introspect"
)

// releasedInterface is also the daemon's bus name.
const (
	releasedInterface = "org.acpid.Events1"
	releasedObject    = "/org/acpid/Events1"
)

// checkBusMembers asks both the system's daemon and a user's.
func checkBusMembers(r *rig, promises []promise) {
	r.env = append(r.env, "XDG_CONFIG_HOME="+r.path("config"), "XDG_RUNTIME_DIR="+r.dir, "DBUS_SESSION_BUS_ADDRESS=unix:path="+r.path("session"))
	r.must(os.MkdirAll(r.path(userRules), 0o755))
	r.startBus()
	r.serve("--bus=system")
	r.serveUser()

	found := map[string]bool{}
	for label, socket := range map[string]string{"name": "bus", "user-name": "session"} {
		var names []string
		r.must(r.dialBus(socket).BusObject().Call("ListNames", 0).Store(&names))
		for _, name := range names {
			found[label+" "+name] = true
		}
	}

	daemon := r.dialBus("bus").Object(releasedInterface, releasedObject)
	if failure, ok := errors.AsType[dbus.Error](daemon.Call(releasedInterface+".Inject", 0, "", map[string]string{}).Err); ok {
		found["error "+failure.Name] = true
	}
	node, err := introspect.Call(daemon)
	if err != nil {
		r.wantAll(promises, found, err.Error())
		return
	}
	for _, iface := range node.Interfaces {
		for _, method := range iface.Methods {
			found[fmt.Sprintf("method %s.%s(%s) -> (%s)", iface.Name, method.Name, signature(method.Args, "in"), signature(method.Args, "out"))] = true
		}
		for _, signal := range iface.Signals {
			found[fmt.Sprintf("signal %s.%s(%s)", iface.Name, signal.Name, signature(signal.Args, ""))] = true
		}
		for _, property := range iface.Properties {
			found[fmt.Sprintf("property %s.%s %s", iface.Name, property.Name, property.Type)] = true
		}
	}
	r.wantAll(promises, found, "the daemon has no such name on the bus, or it has another signature")
}

// signature lists the types of the arguments that go one way, or of all for "".
func signature(args []introspect.Arg, direction string) string {
	var types []string
	for _, arg := range args {
		if direction == "" || arg.Direction == direction {
			types = append(types, arg.Type)
		}
	}
	return strings.Join(types, ", ")
}

// dialBus connects to a bus that the rig has started.
func (r *rig) dialBus(name string) *dbus.Conn {
	r.Helper()
	conn, err := dbus.Connect("unix:path=" + r.path(name))
	r.must(err)
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}
