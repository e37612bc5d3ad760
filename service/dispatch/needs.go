package dispatch

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

// Needs is what a set of rules asks of the daemon. It does not change.
type Needs struct {
	Events     map[event.Name]bool
	Feeds      []event.Feed
	Claims     []rules.Claim
	Thresholds []machine.Threshold
	Bindings   []*event.Binding
	// dropsByPower is set if a rule drops events only on AC, or only on battery.
	dropsByPower bool
	// Contested names a rule for each key or lid that logind may handle too.
	Contested map[rules.Claim]string
}

// NeedsOf goes through all rules, so it belongs off the loop.
func NeedsOf(set *rules.Set) Needs {
	needs := Needs{Events: map[event.Name]bool{}, Contested: map[rules.Claim]string{}}
	for _, rule := range set.All() {
		for _, condition := range rule.When {
			needs.addFeed(condition.Source().Feed)
		}
		for _, name := range rule.Events {
			needs.Events[name] = true
			claim, claimable := rules.ClaimFor(name)
			if claimable && !rule.Drop && !rule.Grabs() && !rule.TakesEverything() && name != event.LidOpen && needs.Contested[claim] == "" {
				needs.Contested[claim] = rule.Name
			}
		}
		needs.dropsByPower = needs.dropsByPower || (rule.Drop && needsSupplies(rule))
		needs.Bindings = append(needs.Bindings, rule.Bindings...)
		needs.Claims = append(needs.Claims, rule.Claims...)
		needs.Thresholds = append(needs.Thresholds, rule.Thresholds...)
	}
	for name := range needs.Events {
		kind, _ := event.Lookup(name)
		needs.addFeed(kind.Feed)
	}
	slices.Sort(needs.Claims)
	needs.Claims = slices.Compact(needs.Claims)
	return needs
}

func (n *Needs) addFeed(feed event.Feed) {
	if feed != event.NoFeed && !slices.Contains(n.Feeds, feed) {
		n.Feeds = append(n.Feeds, feed)
	}
}
