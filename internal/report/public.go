package report

import (
	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// DescribePublicRule reports a rule as anyone may see it. The view of a secret one
// lists what it keeps, so that a field added later is hidden.
func DescribePublicRule(language rules.Language, rule *rules.Rule) Rule {
	if rule.Secret {
		return Rule{Name: rule.Name, Language: language, Position: rule.Position, Secret: true}
	}
	described := DescribeRule(language, rule)
	described.Actions, described.Undo = nil, nil
	if rule.Private() {
		described.Trigger = "on=" + string(event.PrivateKey)
	}
	return described
}

// Public returns s as anyone may see it.
func (s StateRule) Public() StateRule {
	if !s.Secret {
		return s
	}
	return StateRule{Name: s.Name, Phase: s.Phase, Result: s.Result, Secret: true}
}
