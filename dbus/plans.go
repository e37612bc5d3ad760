package dbus

import (
	"context"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

func (c *connection) planSleep(in call) (results, error) {
	plan := report.SleepPlan{Caller: in.sender, UID: in.uid, Privileged: isPrivileged(in.uid)}
	if err := in.store(&plan.Kind, &plan.Rule, &plan.Token); err != nil {
		return nil, err
	}
	answersRequest, err := c.server.daemon.PlanSleep(c.ctx, plan)
	return results{answersRequest}, err
}

func (c *connection) prepareSleep(in call) (results, error) {
	return nil, c.server.daemon.PrepareSleep(c.ctx, in.sender)
}

func (c *connection) endSleep(in call) (results, error) {
	veto, err := c.server.daemon.EndSleep(c.ctx, in.sender)
	return results{event.BusSafe(veto)}, err
}

// PlanSleep says who is about to ask for a sleep. If the action was itself run for
// a request to sleep, this approves that one, and it must not ask for another.
func (c *Client) PlanSleep(ctx context.Context, kind, rule, task string) (answersRequest bool, err error) {
	err = c.call(ctx, "PlanSleep", kind, event.BusSafe(rule), event.BusSafe(task)).Store(&answersRequest)
	return answersRequest, err
}

// PrepareSleep runs the sleep.prepare rules for the planned sleep, which logind will not announce.
func (c *Client) PrepareSleep(ctx context.Context) error { return c.call(ctx, "PrepareSleep").Err }

// EndSleep ends the plan, and returns why the latest sleep was vetoed, if it was.
func (c *Client) EndSleep(ctx context.Context) (veto string, err error) {
	err = c.call(ctx, "EndSleep").Store(&veto)
	return veto, err
}
