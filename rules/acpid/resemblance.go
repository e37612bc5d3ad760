package acpid

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules/internal/property"
)

// The words with which people begin lines that this language does not have.
const (
	labelWords = "about author by category changed comment comments contact created date desc description doc docs documentation " +
		"group help id info keywords license maintainer modified note notes owner purpose reason remark see subject summary " +
		"tag tags tested title todo topic updated url version why"
	// guardWords and waitWords leave no doubt, whatever value follows.
	guardWords = "if unless until except where cond guard filter ifnot notif assert execcondition precondition"
	waitWords  = "wait delay debounce timeout cooldown throttle ratelimit settle defer postpone"
	// timeWords and stateWords tell of a timing or a condition only before a value of that kind.
	timeWords  = "after sleep pause for duration grace interval every time timer seconds secs ms period holdoff limit hours between schedule"
	stateWords = "ac battery bat power mains plugged online lid dock docked undocked tablet laptop display monitor charging " +
		"discharging locked idle temperature temp level percent threshold below above minutes state status mode"
	stateValues = "ac battery mains open opened close closed online offline connected disconnected plugged unplugged low"
	joinWords   = "and or not no if only unless on while is & && | || + - \\"
)

// hasWordOf reports whether a name such as only_if has a part that is in the list.
func hasWordOf(list, name string) bool {
	return slices.ContainsFunc(strings.FieldsFunc(name, func(r rune) bool { return !isAlphanumeric(r) }),
		func(part string) bool { return spelling.Among(part, list) })
}

func startsWithAny(name string, starts ...string) bool {
	return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(name, start) })
}

func isLabel(name string) bool {
	return hasWordOf(labelWords, name) && !hasWordOf(guardWords, name) && fieldFor(name) == name
}

func turnsRuleOff(name, value string) bool {
	yes, valid := property.ParseBool(value)
	return valid && (spelling.Among(name, "enabled enable active") && !yes || spelling.Among(name, "disabled disable") && yes)
}

func isTiming(name, value string, isAssignment bool) bool {
	if _, whole := event.ParseDuration(name + value); whole && name != "" {
		return true
	}
	waits := hasWordOf(waitWords, name) || startsWithAny(name, "wait", "delay", "timeout", "debounce")
	_, isTime := event.ParseDuration(strings.TrimPrefix(value, "for "))
	if hour, _, found := strings.Cut(value, ":"); found && hour != "" && len(hour) <= 2 && startsWithDigit(hour) {
		return hasWordOf(timeWords+" before", name)
	}
	hasUnit := strings.Trim(value, digits+".") != ""
	return isAssignment && waits || isTime && (waits || hasWordOf(timeWords, name) || isAssignment && hasUnit && name != event.FieldName)
}

func isGuard(name, value string) bool {
	if hasWordOf(guardWords+" when while", name) || startsWithAny(name, "condition", "only", "when") {
		return true
	}
	if hasWordOf("require requires required need needs during only provided", name) && hasWordOf(stateWords, value) {
		return true
	}
	if hasWordOf(stateWords, name) || strings.HasPrefix(name, "on") && spelling.Among(name[2:], stateWords) {
		_, isYesOrNo := property.ParseBool(value)
		return isYesOrNo || spelling.Among(value, stateValues) || areConditions(value) || value != "" && strings.ContainsAny(value[:1], digits+"<>")
	}
	// A label may well name the rule's subject, or the kind of machine.
	return !spelling.Among(name, "name label type kind class section") && areConditions(value) && value != string(machine.Laptop) && value != string(machine.Tablet)
}

// areConditions reports whether text holds conditions and nothing else, however it joins them.
func areConditions(text string) bool {
	all := slices.DeleteFunc(words(strings.ToLower(text)), func(word string) bool { return spelling.Among(word, joinWords) })
	if len(all) == 0 {
		return false
	}
	if comparison().MatchString(strings.Join(all, "")) {
		return true
	}
	isCondition := func(word string) bool {
		word = strings.ReplaceAll(strings.Trim(word, `!&|()\;.`), "_", "-")
		return word == "" || slices.Contains(machine.Conditions(), machine.Condition(strings.TrimPrefix(word, "on-")))
	}
	return strings.ContainsFunc(all[0]+all[len(all)-1], isAlphanumeric) &&
		(isCondition(strings.Join(all, "-")) || !slices.ContainsFunc(all, func(word string) bool { return !isCondition(word) }))
}

func resemblesCondition(word string) bool {
	_, near := spelling.Nearest(strings.TrimPrefix(word, "!"), machine.Conditions())
	return near
}

// areEvents reports whether text starts as the value of on= does.
func areEvents(text string) bool {
	all := words(strings.ToLower(text))
	isEvent := func(word string) bool {
		return strings.Contains(word, ".") && (len(namesFor(word)) > 0 || chordName(word) != "")
	}
	return len(all) > 0 && isEvent(all[0]) && (len(all) == 1 || isEvent(all[1]) || startsWithDigit(all[1]))
}

// fieldFor returns the field that other tools know by the name, or else the name.
func fieldFor(name string) string {
	switch name = strings.TrimRight(name, "!~ "); name {
	case "dev", "devices", "devname", "device_name", "device-name", "keyboard":
		return event.FieldDevice
	case "iface", "ifname", "kernel":
		return event.FieldName
	case "vid", "idvendor", "vendor_id", "vendor-id", "attr{idvendor}", "attrs{idvendor}":
		return event.FieldVendor
	case "idproduct", "product_id", "product-id", "attr{idproduct}", "attrs{idproduct}":
		return event.FieldProduct
	default:
		return name
	}
}

var (
	// comparison finds a level's test in text without blanks.
	comparison = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(battery|temperature|temp|percent|level)(<|>|≤|≥)=?[0-9]`)
	})
	// kernelName fits the usual names of network interfaces and disks.
	kernelName = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\^|(lo|sd[a-z])$|(eth|en[a-z]|wlan|wl[a-z]|wwan|wg|tun|tap|br|usb|sd[a-z]|sr|nvme|mmcblk|loop)[0-9*.[])`)
	})
)
