package acpid

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

// claims returns what the rule takes from logind. Without exclusive=, that is each button
// on which logind would act before the gesture is over, or against the power command.
func (p *parser) claims(rule *rules.Rule) (claims []rules.Claim) {
	for _, name := range rule.Events {
		claim, found := rules.ClaimFor(name)
		if !found || slices.Contains(claims, claim) {
			continue
		}
		if p.exclusive || !p.has(keyExclusive) && p.replacesButton(rule, name) {
			claims = append(claims, claim)
		}
	}
	return claims
}

// replacesButton is false unless the rule gets the button from every device, since
// logind would give up the others too. For that reason a combination does not count.
func (p *parser) replacesButton(rule *rules.Rule, name event.Name) bool {
	if !name.IsKey() || strings.Contains(string(name), "+") || rule.TakesEverything() {
		return false
	}
	if slices.ContainsFunc(p.trigger.fields, isAboutDevice) {
		return false
	}
	if p.pattern != nil && !p.pattern.Match(event.KindOf(name).Line) {
		return false
	}
	return !p.trigger.gesture.Plain() || p.action.Call().IsPowerCommand()
}

// spareChargingBattery keeps a power command for a low battery from stopping a
// machine that charges from flat. A rule that speaks of charging has decided that itself.
func (p *parser) spareChargingBattery(rule *rules.Rule) {
	notCharging := machine.IsCharging.Opposite()
	decided := slices.ContainsFunc(rule.When, func(c machine.Condition) bool {
		return c == machine.IsCharging || c == machine.IsDischarging || c == notCharging
	})
	if decided || !slices.ContainsFunc(rule.When, machine.Condition.IsLowBattery) {
		return
	}
	// Whoever shuts the lid or presses a key wants the command, charging or not.
	comesUnasked := func(name event.Name) bool { return !name.OfSeat() }
	if (p.has(keyWhile) || slices.ContainsFunc(rule.Events, comesUnasked)) && p.action.Call().IsPowerCommand() {
		rule.When = append(rule.When, notCharging)
	}
}
