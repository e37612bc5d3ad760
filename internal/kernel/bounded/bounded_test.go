package bounded

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

// expect makes a call that takes a while, and checks its result and the wait.
func expect(t *testing.T, c *Caller[string], key string, takes, wantWait time.Duration, wantErr error) {
	t.Helper()
	began := time.Now()
	got, err := c.Call(key, time.Second, func() (string, error) {
		time.Sleep(takes)
		return takes.String(), nil
	})
	if waited := time.Since(began); waited != wantWait || !errors.Is(err, wantErr) || (err == nil && got != takes.String()) {
		t.Errorf("a call of %v for %s gave %q, %v after %v; want %v after %v", takes, key, got, err, waited, wantErr, wantWait)
	}
}

func TestAStuckKeyCostsOneWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Caller[string]
		expect(t, &c, "stuck", time.Minute, time.Second, ErrNoAnswer)
		for range 100 {
			// Any of these that ran would outlive the test, and so fail it.
			expect(t, &c, "stuck", time.Hour, 0, ErrNoAnswer)
		}
		expect(t, &c, "other", time.Millisecond, time.Millisecond, nil)
		time.Sleep(time.Minute)
		expect(t, &c, "stuck", time.Millisecond, time.Millisecond, nil)
	})
}

func TestCallsForOneKeyTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Caller[string]
		go expect(t, &c, "key", 300*time.Millisecond, 300*time.Millisecond, nil)
		synctest.Wait()
		expect(t, &c, "key", 200*time.Millisecond, 500*time.Millisecond, nil)
	})
}
