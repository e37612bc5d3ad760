package dbus

import (
	"cmp"
	_ "embed" // for the introspection data
	"errors"
	"fmt"
	"os"
	"strings"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
)

const (
	introspectable = link.Driver + ".Introspectable"
	peer           = link.Driver + ".Peer"

	failed           = busName + ".Error.Failed"
	invalidArgs      = link.Driver + ".Error.InvalidArgs"
	limitsExceeded   = link.Driver + ".Error.LimitsExceeded"
	propertyReadOnly = link.Driver + ".Error.PropertyReadOnly"
	unknownInterface = link.Driver + ".Error.UnknownInterface"
	unknownMethod    = link.Driver + ".Error.UnknownMethod"
	unknownObject    = link.Driver + ".Error.UnknownObject"
	unknownProperty  = link.Driver + ".Error.UnknownProperty"
)

//go:embed introspection.xml
var introspection string

func refusal(name, text string) error { return godbus.Error{Name: name, Body: []any{text}} }

// results are the values of a reply, as godbus takes them.
type results []any

type method struct {
	iface      string
	signature  string
	privileged bool
	run        func(*connection, call) (results, error)
}

// methods is keyed by member, which no two interfaces share.
var methods = map[string]method{
	"Status":       {busName, "", false, (*connection).status},
	"Rules":        {busName, "", false, (*connection).rules},
	"Files":        {busName, "", false, (*connection).files},
	"History":      {busName, "", false, (*connection).history},
	"Watch":        {busName, "b", false, (*connection).watch},
	"Follow":       {busName, "", false, (*connection).follow},
	"Reload":       {busName, "", true, (*connection).reload},
	"Inject":       {busName, "sa{ss}", true, (*connection).inject},
	"Deliver":      {busName, "ss", true, (*connection).deliver},
	"Sleep":        {busName, "ss", true, (*connection).sleep},
	"AskSleep":     {busName, "", true, (*connection).askSleep},
	"PlanSleep":    {busName, "sss", false, (*connection).planSleep},
	"PrepareSleep": {busName, "", true, (*connection).prepareSleep},
	"EndSleep":     {busName, "", false, (*connection).endSleep},
	"Get":          {link.Properties, "ss", false, (*connection).get},
	"GetAll":       {link.Properties, "s", false, (*connection).getAll},
	"Set":          {link.Properties, "ssv", false, (*connection).set},
	"Introspect":   {introspectable, "", false, (*connection).introspect},
	"Ping":         {peer, "", false, (*connection).ping},
	"GetMachineId": {peer, "", false, (*connection).machineID},
}

// answer returns roughly how many bytes it sent.
func (c *connection) answer(in call) int {
	values, err := c.dispatch(in)
	// A call that our stop cut short gets no error from us. The bus then tells the
	// caller that we have left.
	if err == nil || c.ctx.Err() == nil {
		c.reply(in.incoming, values, err)
	}
	return values.size()
}

func (c *connection) dispatch(in call) (results, error) {
	m, known := methods[in.member]
	switch {
	case !known || cmp.Or(in.iface, m.iface) != m.iface:
		return nil, refusal(unknownMethod, fmt.Sprintf("there is no method %q in %q", in.member, in.iface))
	case in.path != objectPath && m.iface != introspectable && m.iface != peer:
		return nil, noObject(in)
	case m.privileged && !isPrivileged(in.uid):
		return nil, refusal(link.AccessDenied, "only root and the daemon's own user may call "+in.member)
	case in.signature != m.signature:
		return nil, refusal(invalidArgs, fmt.Sprintf("%s takes %q, not %q", in.member, m.signature, in.signature))
	case in.raw == nil:
		return nil, refusal(limitsExceeded, "the arguments of "+in.member+" are too long")
	}
	return m.run(c, in)
}

func noObject(in call) error {
	return refusal(unknownObject, fmt.Sprintf("there is no object %q; use %s", in.path, objectPath))
}

func (c *connection) reply(to *incoming, values results, err error) {
	if !to.wantsReply {
		return
	}
	fields := headers{godbus.FieldReplySerial: godbus.MakeVariant(to.serial)}
	if err == nil {
		c.send(godbus.TypeMethodReply, to.sender, fields, values...)
		return
	}
	// The daemon's own errors may wrap those of another service, whose names would mislead.
	name := failed
	if own, ok := err.(godbus.Error); ok { //nolint:errorlint // a wrapped error is not ours
		name = own.Name
	}
	fields[godbus.FieldErrorName] = godbus.MakeVariant(name)
	c.send(godbus.TypeError, to.sender, fields, event.BusSafe(err.Error()))
}

func jsonResult[T any](value T, err error) (results, error) {
	if err != nil {
		return nil, err
	}
	text, err := encodeJSON(value)
	return results{text}, err
}

func (c *connection) status(in call) (results, error) {
	return jsonResult(c.server.daemon.Status(c.ctx, isPrivileged(in.uid)))
}

func (c *connection) rules(in call) (results, error) {
	return jsonResult(c.server.daemon.Rules(c.ctx, isPrivileged(in.uid)))
}

// history leaves out the oldest records if all of them would not fit.
func (c *connection) history(in call) (results, error) {
	records, err := c.server.daemon.History(c.ctx, isPrivileged(in.uid))
	values, err := jsonResult(records, err)
	for link.ErrorName(err) == limitsExceeded && len(records) > 1 {
		records = records[len(records)/2:]
		values, err = jsonResult(records, nil)
	}
	return values, err
}

func (c *connection) reload(call) (results, error) {
	return jsonResult(c.server.daemon.Reload(c.ctx))
}

func (c *connection) watch(in call) (results, error) {
	var devices bool
	if err := in.store(&devices); err != nil {
		return nil, err
	}
	return nil, c.watchers.add(in.sender, watcher{in.uid, devices})
}

func (c *connection) inject(in call) (results, error) {
	var text string
	var fields map[string]string
	if err := in.store(&text, &fields); err != nil {
		return nil, err
	}
	sequence, err := c.server.daemon.Inject(c.ctx, text, fields)
	return results{sequence}, err
}

func (c *connection) deliver(in call) (results, error) {
	var address, text string
	if err := in.store(&address, &text); err != nil {
		return nil, err
	}
	count, err := c.server.daemon.Deliver(c.ctx, address, text)
	return results{uint32(count)}, err
}

func (c *connection) sleep(in call) (results, error) {
	var task, kind string
	if err := in.store(&task, &kind); err != nil {
		return nil, err
	}
	return nil, c.server.daemon.Sleep(c.ctx, task, kind)
}

func (c *connection) askSleep(call) (results, error) {
	allowed, reason, err := c.server.daemon.AskSleep(c.ctx)
	return results{allowed, event.BusSafe(reason)}, err
}

func (c *connection) propertiesOf(iface string) (map[string]godbus.Variant, error) {
	switch iface {
	case busName, "":
		return properties(c.server.outbox.currentState()), nil
	case link.Properties, introspectable, peer:
		return map[string]godbus.Variant{}, nil
	default:
		return nil, refusal(unknownInterface, fmt.Sprintf("there is no interface %q", iface))
	}
}

func (c *connection) get(in call) (results, error) {
	var iface, name string
	if err := in.store(&iface, &name); err != nil {
		return nil, err
	}
	all, err := c.propertiesOf(iface)
	value, known := all[name]
	if err == nil && !known {
		err = refusal(unknownProperty, fmt.Sprintf("there is no property %q", name))
	}
	return results{value}, err
}

func (c *connection) getAll(in call) (results, error) {
	var iface string
	if err := in.store(&iface); err != nil {
		return nil, err
	}
	all, err := c.propertiesOf(iface)
	return results{all}, err
}

func (*connection) set(call) (results, error) {
	return nil, refusal(propertyReadOnly, "the properties only tell the machine's state")
}

// introspect also describes the nodes on the way to the object.
func (*connection) introspect(in call) (results, error) {
	if in.path == objectPath {
		return results{introspection}, nil
	}
	below, isAbove := strings.CutPrefix(objectPath, strings.TrimSuffix(in.path, "/")+"/")
	if !isAbove {
		return nil, noObject(in)
	}
	child, _, _ := strings.Cut(below, "/")
	return results{`<node><node name="` + child + `"/></node>`}, nil
}

func (*connection) ping(call) (results, error) { return nil, nil }

func (*connection) machineID(call) (results, error) {
	id, err := os.ReadFile("/etc/machine-id")
	if err != nil {
		return nil, errors.New("this machine has no readable /etc/machine-id")
	}
	return results{event.BusSafe(strings.TrimSpace(string(id)))}, nil
}
