package logind

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/rules"
)

const (
	operationInProgress = service + ".OperationInProgress"
	invalidArgs         = link.Driver + ".Error.InvalidArgs"
	needsAuthorization  = link.Driver + ".Error.InteractiveAuthorizationRequired"
	unknownObject       = link.Driver + ".Error.UnknownObject"
)

// ErrNobody is the answer for a user, or a seat, with no login.
var ErrNobody = errors.New("no such user is logged in")

// A User is somebody whose own service manager is running.
type User struct {
	Name string
	UID  uint32
	// Display is the X11 display of the user's session, if it has one.
	Display string
}

// Suspend asks for a suspend. It returns once logind has agreed.
func (m *Manager) Suspend(ctx context.Context) error { return m.request(ctx, power.Suspend) }

// PowerOff asks for a shutdown. It returns once logind has agreed.
func (m *Manager) PowerOff(ctx context.Context) error { return m.request(ctx, power.PowerOff) }

func (m *Manager) request(ctx context.Context, way power.Way) error {
	conn, err := m.connect(ctx)
	if err != nil {
		return err
	}
	return power.Request(ctx, conn.Conn, way, power.LogindDecides)
}

func (m *Manager) property(ctx context.Context, path godbus.ObjectPath, iface, name string, into any) error {
	var value godbus.Variant
	if err := m.call(ctx, path, link.Properties+".Get", iface, name).Store(&value); err != nil {
		return err
	}
	return value.Store(into)
}

type propertySet map[string]godbus.Variant

func (m *Manager) properties(ctx context.Context, path godbus.ObjectPath, iface string) (propertySet, error) {
	var all map[string]godbus.Variant
	err := m.call(ctx, path, link.Properties+".GetAll", iface).Store(&all)
	return all, err
}

func (p propertySet) text(name string) string {
	text, _ := p[name].Value().(string)
	return text
}

func (p propertySet) flag(name string) bool { return p[name].Value() == true }

// sessionAt returns the properties of the session that an object's property
// names. They are empty if it names none.
func (m *Manager) sessionAt(ctx context.Context, path godbus.ObjectPath, iface, name string) (propertySet, error) {
	var session struct {
		ID   string
		Path godbus.ObjectPath
	}
	if err := m.property(ctx, path, iface, name, &session); err != nil || session.ID == "" {
		return nil, err
	}
	return m.properties(ctx, session.Path, service+".Session")
}

// lookupError is ErrNobody for nil, and for a seat, user or session that has just gone.
func lookupError(err error) error {
	if err == nil || link.ErrorName(err) == unknownObject {
		return ErrNobody
	}
	return fmt.Errorf("cannot ask logind who is logged in: %w", err)
}

// ActiveUser returns the user at the screen. At a greeter, it returns ErrNobody.
func (m *Manager) ActiveUser(ctx context.Context) (User, error) {
	session, err := m.sessionAt(ctx, managerPath+"/seat/seat0", service+".Seat", "ActiveSession")
	// From systemd 256 on, root's logins are of class user-early.
	if class := session.text("Class"); err != nil || class != "user" && class != "user-early" {
		return User{}, lookupError(err)
	}
	var owner struct {
		UID  uint32
		Path godbus.ObjectPath
	}
	if err := session["User"].Store(&owner); err != nil {
		return User{}, lookupError(err)
	}
	return User{session.text("Name"), owner.UID, session.text("Display")}, nil
}

// LookupUser returns a user who is logged in or lingers.
func (m *Manager) LookupUser(ctx context.Context, name string) (User, error) {
	var users []struct {
		UID  uint32
		Name string
		Path godbus.ObjectPath
	}
	if err := m.call(ctx, managerPath, managerIface+".ListUsers").Store(&users); err != nil {
		return User{}, lookupError(err)
	}
	for _, user := range users {
		if user.Name != name {
			continue
		}
		state, err := m.properties(ctx, user.Path, service+".User")
		if err != nil || !state.flag("Linger") && slices.Contains([]string{"offline", "closing"}, state.text("State")) {
			return User{}, lookupError(err)
		}
		session, err := m.sessionAt(ctx, user.Path, service+".User", "Display")
		if err != nil {
			return User{}, lookupError(err)
		}
		return User{name, user.UID, session.text("Display")}, nil
	}
	return User{}, ErrNobody
}

// Handled returns what logind itself would now do for each key and the lid.
// Those that it ignores, or that somebody blocks, are left out.
func (m *Manager) Handled(ctx context.Context) (map[rules.Claim]string, error) {
	conn, err := m.connect(ctx)
	if err != nil {
		return nil, err
	}
	// A logind that is not running does nothing, and asking must not start it.
	var running bool
	var settings propertySet
	if err = conn.Ask(ctx, "NameHasOwner", service).Store(&running); running {
		settings, err = m.properties(ctx, managerPath, managerIface)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read logind's settings: %w", err)
	}
	return handled(settings), nil
}

func handled(settings propertySet) map[rules.Claim]string {
	lid := "HandleLidSwitch"
	if settings.flag("Docked") {
		lid = "HandleLidSwitchDocked"
	} else if settings.flag("OnExternalPower") && settings.text("HandleLidSwitchExternalPower") != "" {
		lid = "HandleLidSwitchExternalPower"
	}
	blocked := strings.Split(settings.text("BlockInhibited"), ":")
	actions := map[rules.Claim]string{}
	for claim, setting := range map[rules.Claim]string{
		rules.ClaimPowerKey:     "HandlePowerKey",
		rules.ClaimSuspendKey:   "HandleSuspendKey",
		rules.ClaimHibernateKey: "HandleHibernateKey",
		rules.ClaimRebootKey:    "HandleRebootKey",
		rules.ClaimLid:          lid,
	} {
		if action := settings.text(setting); action != "" && action != "ignore" && !slices.Contains(blocked, string(claim)) {
			actions[claim] = action
		}
	}
	return actions
}
