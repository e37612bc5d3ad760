package dispatch

import "acpid-ng/service/internal/sleep"

// A SleepOrder says what the caller of WishSleep must do next.
type SleepOrder uint8

// The orders of package sleep.
const (
	Approved       = SleepOrder(sleep.Approved)
	AskLogind      = SleepOrder(sleep.AskLogind)
	AskLogindAgain = SleepOrder(sleep.AskLogindAgain)
)

// WishSleep takes the call for a sleep of the action with the given token.
//
// Deprecated: Use Sleep().Ask.
func (d *Dispatcher) WishSleep(token, kind string) SleepOrder {
	return SleepOrder(d.sleep.Ask(d.Scheduler.Find(token), kind))
}

// WithdrawWish follows such a call if logind did not take it.
//
// Deprecated: Use Sleep().Withdraw.
func (d *Dispatcher) WithdrawWish() { d.sleep.Withdraw() }

// Settle ends the start-up.
//
// Deprecated: Use FinishStartup.
func (d *Dispatcher) Settle(firstStart bool) { d.FinishStartup(firstStart) }

// Unfinished follows Halt and the scheduler's Close, and returns what Resume needs.
//
// Deprecated: Use Options.SaveTasks, which also serves after a crash.
func (d *Dispatcher) Unfinished() (pending []Pending) {
	d.saveChanges()
	for _, t := range d.unfinishedTasks() {
		if outlivesDaemon(t) && !inSavedStates(t) {
			p := d.pendingTask(t)
			if p.Due > 0 {
				p.Due, p.Wait = 0, max(p.Due-d.uptime(), 1)
			}
			pending = append(pending, *p)
		}
	}
	return pending
}
