package acpid

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// refuseWhatNeedsRoot fails each line that a user's daemon cannot follow. It reports whether there was one.
func (p *parser) refuseWhatNeedsRoot(rule *rules.Rule) bool {
	refuse := func(k key, cause, instead string) {
		p.fail(k, cause, instead+"move the rule to /etc/acpi/events, where user=@active runs its action in your session")
	}
	const withoutLine = "remove the line, or "
	t := &p.trigger
	if p.has(keyUser) {
		refuse(keyUser, "user= needs root: a user's own rule always runs as that user", withoutLine)
	}
	if t.grab {
		refuse(keyGrab, "grab=yes needs root, since it takes a device from all users", withoutLine)
	}
	if rule.Drop {
		p.fail(keyAction, "dropping an event needs root, since it hides the event from all users", "move the rule to /etc/acpi/events")
	}
	if slices.Contains(rule.Events, event.SleepRequest) {
		refuse(keyOn, "sleep.request needs root, since it can veto a sleep", "use sleep.prepare, or ")
	}
	if rule.Private() {
		refuse(keyOn, "on= names a private key or a combination, which only root may hear of", "use a key that acpictl events lists, or ")
	}
	if !t.gesture.Plain() {
		k, _ := t.gesture.Field()
		refuse(key(k), k+"= needs root: the bus tells of presses, and not of gestures", withoutLine)
	}
	if t.repeat == repeatAlways && slices.ContainsFunc(rule.Events, func(name event.Name) bool { return !name.RepeatsForAll() }) {
		refuse(keyRepeat, "repeat=yes needs root: the bus has the auto-repeats of the volume keys alone", withoutLine)
	}
	return p.errors > 0
}
