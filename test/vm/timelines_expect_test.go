//go:build laptop

package vm

import (
	"slices"
	"strings"

	"acpid-ng/internal/report"
)

// expect checks an expect line of a timeline against the laptop.
func (p *player) expect(words []string) {
	p.l.t.Helper()
	switch strings.Join(words, " ") {
	case "nothing":
		p.passTime()
		p.checkNoMoreRecords()
	case "machine awake":
		p.expectAwake()
	case "machine asleep":
		p.expectAsleep()
	case "machine off":
		p.expectRecords(offRecord)
	default:
		p.expectRecords(words...)
	}
}

// expectRecords waits for the next records. The laptop does not stop between lines, so later ones may be there too.
// Those are left for the next expectation.
func (p *player) expectRecords(next ...string) {
	p.l.t.Helper()
	p.unwaited = 0
	p.expected = append(p.expected, next...)
	eventually(func() bool { return len(p.l.records()) >= len(p.expected) })
	got := p.l.records()
	if !slices.Equal(got[:min(len(got), len(p.expected))], p.expected) {
		p.l.t.Fatalf("records are %q, want them to begin with %q", got, p.expected)
	}
}

func (p *player) checkNoMoreRecords() {
	p.l.t.Helper()
	if got := p.l.records(); !slices.Equal(got, p.expected) {
		p.l.t.Fatalf("records are %q, want %q", got, p.expected)
	}
}

func (p *player) expectAsleep() {
	p.l.t.Helper()
	p.expectRecords(asleepRecord)
	p.suspends++
	p.l.waitFor("the kernel to sleep", func() bool { return p.l.suspends() == p.suspends })
	p.asleep = true
}

// expectAwake waits until nothing is on its way to a sleep.
func (p *player) expectAwake() {
	p.l.t.Helper()
	p.l.waitForOutput("pgrep --count --full 'acpictl [p]ower'", "0")
	p.l.waitForOutput("busctl get-property org.freedesktop.login1 /org/freedesktop/login1 "+
		"org.freedesktop.login1.Manager PreparingForSleep", "b false")
	p.l.checkSuspendsSince(p.suspends, 0)
}

// expectNothingMore waits until the daemon has nothing left to do, however long it might run.
func (p *player) expectNothingMore() {
	p.l.t.Helper()
	pending := func(rule report.StateRule) bool { return rule.Phase == report.CountingDown || rule.Phase == report.Due }
	p.l.waitFor("the daemon to come to rest", func() bool {
		status := p.l.status()
		return status.Running+status.Waiting == 0 && !slices.ContainsFunc(status.StateRules, pending)
	})
	p.checkNoMoreRecords()
}
