package ctl

import (
	"context"
	"time"

	"acpid-ng/internal/systemd/power"
)

// busLogind is sleep.Logind on the system bus. It waits by blocking.
type busLogind struct {
	ctx    context.Context
	client *power.Client
	// asked is the time of the latest request.
	asked time.Time
}

func (l *busLogind) Activity() (power.Activity, error) { return l.client.Activity(l.ctx) }
func (l *busLogind) StartTarget(way power.Way) error   { return l.client.StartTarget(l.ctx, way) }
func (l *busLogind) LockSessions() error               { return l.client.LockSessions(l.ctx) }
func (l *busLogind) Failure(way power.Way) error       { return sleepFailure(l.ctx, way, l.asked) }

func (l *busLogind) Request(way power.Way, policy power.Policy) error {
	l.asked = time.Now()
	return l.client.Request(l.ctx, way, policy)
}

func (l *busLogind) AwaitSleep(then func(power.Result, error)) { then(l.client.AwaitSleep(l.ctx)) }

func (l *busLogind) AwaitShutdown(way power.Way, then func(error)) {
	then(l.client.AwaitShutdown(l.ctx, way))
}

// absentLogind is sleep.Logind where there is no bus. It refuses all but StartTarget.
type absentLogind struct {
	ctx context.Context
	// failure is that of the latest target.
	failure error
}

func (l *absentLogind) Activity() (power.Activity, error)           { return power.Activity{}, nil }
func (l *absentLogind) Request(power.Way, power.Policy) error       { return power.ErrNoBus }
func (l *absentLogind) LockSessions() error                         { return power.ErrNoBus }
func (l *absentLogind) Failure(power.Way) error                     { return l.failure }
func (l *absentLogind) AwaitShutdown(_ power.Way, then func(error)) { then(l.failure) }

// StartTarget keeps its error for later, since the machine may have slept in spite of it.
func (l *absentLogind) StartTarget(way power.Way) error {
	l.failure = power.StartTargetWithoutBus(l.ctx, way)
	return nil
}

func (l *absentLogind) AwaitSleep(then func(power.Result, error)) {
	if l.failure != nil {
		then(power.Failed, nil)
	} else {
		then(power.Done, nil)
	}
}
