package dbus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
)

const (
	// policyTimeout is how long root asks again for a name that was denied. A
	// package may start the daemon before the bus has read the policy.
	policyTimeout = time.Minute
	// ownerTimeout is how long the name's owner has to show that it still answers. It is
	// less than the daemon waits for the bus before it says that it is ready.
	ownerTimeout = time.Second
)

// The ways to ask for the name. Each lets it be taken from us: dbus-daemon does not
// notice the end of a connection that has used up its quota, and leaves it the name.
const (
	ifFree    = godbus.NameFlagAllowReplacement | godbus.NameFlagDoNotQueue
	fromOwner = ifFree | godbus.NameFlagReplaceExisting
	inTurn    = godbus.NameFlagAllowReplacement
)

var (
	errNameTaken = errors.New("another daemon owns " + busName)
	errNameLost  = errors.New("another daemon took " + busName)
)

// ownName returns once the name is ours, or the connection has ended.
func (c *connection) ownName() error {
	const reloads = "type='signal',sender='" + link.Driver + "',member='ActivatableServicesChanged'"
	var backoff link.Backoff
	var subscribe sync.Once
	flags := ifFree
	for began := time.Now(); ; {
		var reply godbus.RequestNameReply
		var again <-chan time.Time
		err := c.bus.Ask(c.ctx, "RequestName", busName, uint32(flags)).Store(&reply)
		switch {
		case link.ErrorName(err) == link.AccessDenied:
			subscribe.Do(func() { c.bus.Ask(c.ctx, "AddMatch", reloads) })
			c.server.offline(fmt.Errorf("the bus does not let us own %[1]s; run as root with %[1]s.conf installed, or use --bus=session", busName))
			if os.Geteuid() == 0 && time.Since(began) < policyTimeout {
				again = time.After(backoff.Next())
			}
		case err != nil:
			return fmt.Errorf("cannot ask for %s: %w", busName, err)
		case reply == godbus.RequestNameReplyInQueue:
			c.server.offline(errNameTaken)
		case reply != godbus.RequestNameReplyExists:
			return nil
		case flags == ifFree && (c.ownerStandsIn() || !c.ownerAnswers()):
			flags = fromOwner
			continue
		default:
			// Queue for the name, and let its owner take it back after a restart.
			c.bus.Ask(c.ctx, "RequestName", standInName, uint32(0))
			flags = inTurn
			continue
		}
		select {
		case <-c.mayOwn:
		case <-again:
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		}
	}
}

func (c *connection) ownerStandsIn() bool {
	var owner string
	var standIns []string
	_ = c.bus.Ask(c.ctx, "GetNameOwner", busName).Store(&owner)
	_ = c.bus.Ask(c.ctx, "ListQueuedOwners", standInName).Store(&standIns)
	return slices.Contains(standIns, owner)
}

func (c *connection) ownerAnswers() bool {
	ctx, cancel := context.WithTimeout(c.ctx, ownerTimeout)
	defer cancel()
	return c.bus.Object(busName, objectPath).CallWithContext(ctx, peer+".Ping", godbus.FlagNoAutoStart).Err == nil
}
