package power

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	godbus "github.com/godbus/dbus/v5"
)

const (
	logind      = "org.freedesktop.login1"
	logindPath  = "/org/freedesktop/login1"
	logindIface = logind + ".Manager"

	// Flags of logind's methods.
	flagRootHonoursInhibitors uint64 = 1 << 0
	flagSkipInhibitors        uint64 = 1 << 4
)

// Refusals that a caller can act on.
var (
	ErrBusy = errors.New("a sleep or shutdown is already under way")
	// ErrImpossible means that going round logind would not help.
	ErrImpossible = errors.New("not possible")
)

// A Policy says what block inhibitors mean to root.
type Policy uint8

// Policies.
const (
	// LogindDecides lets root pass before systemd 257, and not from then on.
	LogindDecides Policy = iota
	HonourInhibitors
	SkipInhibitors
)

// Request asks logind for a sleep or shutdown. It returns once logind has agreed.
func Request(ctx context.Context, conn *godbus.Conn, way Way, policy Policy) error {
	manager := conn.Object(logind, logindPath)
	// Before systemd 257, logind overlooks root's own inhibitors whatever the flags.
	if policy == HonourInhibitors && os.Geteuid() == 0 {
		if holders := inhibitors(ctx, manager, way, "block"); holders != "" {
			return errors.New(holders)
		}
	}
	err := callLogind(ctx, manager, way, policy)
	switch {
	case err == nil:
		return nil
	case errorName(err) == logind+".OperationInProgress":
		return ErrBusy
	case errorName(err) == logind+".SleepVerbNotSupported":
		return fmt.Errorf("%w: %w", ErrImpossible, err)
	}
	if holders := inhibitors(ctx, manager, way, "block", "block-weak"); holders != "" {
		return fmt.Errorf("%s; logind says: %w", holders, err)
	}
	return fmt.Errorf("logind's %s: %w", way.method(), err)
}

func callLogind(ctx context.Context, manager godbus.BusObject, way Way, policy Policy) error {
	method := logindIface + "." + way.method()
	switch policy {
	case HonourInhibitors:
		return manager.CallWithContext(ctx, method+"WithFlags", 0, flagRootHonoursInhibitors).Err
	case SkipInhibitors:
		// The flag is new in systemd 257. Before that, root passes without it.
		if err := manager.CallWithContext(ctx, method+"WithFlags", 0, flagSkipInhibitors).Err; errorName(err) != driver+".Error.InvalidArgs" {
			return err
		}
	}
	const interactive = false
	return manager.CallWithContext(ctx, method, 0, interactive).Err
}

type inhibitor struct {
	What, Who, Why, Mode string
	UID, PID             uint32
}

// inhibitors says who blocks a way in one of the modes. It is empty if nobody does, or logind does not tell.
func inhibitors(ctx context.Context, manager godbus.BusObject, way Way, modes ...string) string {
	var all []inhibitor
	_ = manager.CallWithContext(ctx, logindIface+".ListInhibitors", 0).Store(&all)
	var holders []string
	for _, i := range all {
		if slices.Contains(modes, i.Mode) && slices.Contains(strings.Split(i.What, ":"), way.inhibitedAs()) {
			holders = append(holders, fmt.Sprintf("%q (%s; PID %d, uid %d)", i.Who, i.Why, i.PID, i.UID))
		}
	}
	if len(holders) == 0 {
		return ""
	}
	return "blocked by the inhibitor of " + strings.Join(holders, " and of ")
}

func errorName(err error) string {
	named, _ := errors.AsType[godbus.Error](err)
	return named.Name
}
