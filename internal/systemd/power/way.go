// Package power asks logind or systemd for a sleep or a shutdown, and follows it to its end.
package power

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
)

// A Way is a kind of sleep or shutdown, named after its systemd target.
type Way string

// Ways that other packages name.
const (
	Suspend  Way = event.KindSuspend
	PowerOff Way = "poweroff"
	Reboot   Way = "reboot"
)

// Ways lists them all, the sleeps first.
func Ways() (ways []Way) {
	for _, kind := range event.SystemdSleepKinds() {
		ways = append(ways, Way(kind))
	}
	return append(ways, PowerOff, Reboot)
}

// Sleeps reports whether the machine wakes again.
func (w Way) Sleeps() bool { return slices.Contains(event.SystemdSleepKinds(), string(w)) }

// Service is the unit that carries it out.
func (w Way) Service() string { return "systemd-" + string(w) + ".service" }

func (w Way) target() string { return string(w) + ".target" }

// TargetPath is the bus object of its target.
func (w Way) TargetPath() string {
	return systemdPath + "/unit/" + strings.NewReplacer("-", "_2d", ".", "_2e").Replace(w.target())
}

// method is logind's name for it.
func (w Way) method() (name string) {
	if w == PowerOff {
		return "PowerOff"
	}
	for word := range strings.SplitSeq(string(w), "-") {
		name += strings.ToUpper(word[:1]) + word[1:]
	}
	return name
}

// inhibitedAs is the word by which an inhibitor covers it.
func (w Way) inhibitedAs() string {
	if w.Sleeps() {
		return "sleep"
	}
	return "shutdown"
}
