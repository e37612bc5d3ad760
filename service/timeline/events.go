package timeline

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/service/timeline/related"
)

const usualConnector = "HDMI-A-1"

type jack struct{ class, device string }

// set changes facts. The supplies' lines come first, and then the other events in the order of the list.
func (p *player) set(assumed machine.Assumptions) {
	if p.phase == off {
		p.noteNoEffect()
		return
	}
	before, after := p.facts, p.facts.With(assumed)
	p.changeLevels(after, nil)
	for _, condition := range assumed.Conditions {
		name := condition.Event()
		switch {
		case name == "", name.OfSupplies(), before.Holds(condition):
		case name == event.DisplayDisconnect:
			for _, connector := range slices.Sorted(maps.Keys(p.displays)) {
				p.happen(event.New(name, connector, event.Fields{event.FieldConnector: connector}))
			}
		default:
			p.happen(typical(name))
		}
	}
}

// typical returns an event of the catalog, as a timeline's line with only its name does.
func typical(name event.Name) *event.Event {
	ev, _ := event.Parse(string(name), nil)
	return ev
}

// happen changes the facts as the event says, and sends it with all that it brings.
func (p *player) happen(ev *event.Event) {
	if p.phase == asleep && wakesMachine(ev.Name) {
		p.wakeUp()
	}
	switch {
	case p.phase == off, p.phase == asleep && ev.Name.IsKey():
		p.noteNoEffect()
	case ev.Name.OfSupplies():
		p.changeSupplies(ev)
	case ev.Name.Class() == event.DisplayConnect.Class():
		p.changeDisplay(ev)
	case ev.Name.Class() == event.SessionLock.Class():
		p.facts = machine.After(p.facts, ev)
		p.send(p.sessions.event(ev.Name, cmp.Or(ev.Fields[event.FieldUser], p.sessions.active)))
	case ev.Name.OfJack():
		p.jacks[jack{ev.Name.Class(), ev.Device}] = ev.Name
		p.send(ev)
	default:
		p.facts = machine.After(p.facts, ev)
		for _, one := range related.Along(ev) {
			p.send(one)
		}
	}
}

// noteIfUnseen follows an event's line, which began when the trace had that many entries.
func (p *player) noteIfUnseen(name event.Name, traced int) {
	seen := slices.ContainsFunc(p.trace.entries[traced:], func(e Entry) bool {
		return e.Event != nil && (e.Event.Name == name || e.Event.Note != "")
	})
	if !seen && name != "" && p.phase == awake {
		p.note(ofDaemon, "has no "+string(name)+" for the rules, as that is no change, or no rule asks for it")
	}
}

func wakesMachine(name event.Name) bool {
	return name == event.LidOpen || name.Class() == event.ButtonPower.Class()
}

// send gives the daemon an event, after the state if a feed tells that.
func (p *player) send(ev *event.Event) {
	if p.phase == awake {
		p.deliver(heldEvent{ev, p.facts})
	} else {
		p.held.add(heldEvent{ev, p.facts})
	}
}

func (p *player) deliver(held heldEvent) {
	if feed := event.KindOf(held.event.Name).Feed; feed == event.FeedDisplays || feed == event.FeedSessions {
		p.daemon.readFeed(feed, held.facts)
	}
	p.daemon.handle(held.event)
}

func (p *player) changeDisplay(ev *event.Event) {
	if ev.Fields[event.FieldConnector] == "" {
		ev.Device, ev.Fields = usualConnector, event.Fields{event.FieldConnector: usualConnector}
	}
	if ev.Name == event.DisplayConnect {
		p.displays[ev.Device] = true
	} else {
		delete(p.displays, ev.Device)
	}
	p.facts.ExternalDisplay = len(p.displays) > 0
	p.send(ev)
}

// press lasts until the key's last event, and no less than its hold.
func (p *player) press(ev *event.Event) {
	if p.phase == asleep && wakesMachine(ev.Name) {
		p.wakeUp()
	}
	if p.phase != awake {
		p.noteNoEffect()
		return
	}
	set, _ := p.daemon.dispatcher.Rules()
	began := p.now()
	var passed time.Duration
	for _, stroke := range related.Press(ev, set) {
		if stroke.At > passed {
			p.advance(stroke.At - passed)
			passed = stroke.At
		}
		if !stroke.Began.IsZero() {
			stroke.Began = began
		}
		if p.phase == awake {
			p.daemon.handle(stroke.Event)
		}
	}
	p.advance(max(ev.Gesture().Hold-passed, 0))
}

func (p *player) wake() {
	if p.phase == asleep {
		p.wakeUp()
	} else {
		p.noteNoEffect()
	}
}

// wakeUp sends what the kernel tells at once. logind's word of the wake-up follows.
func (p *player) wakeUp() {
	p.phase = awake
	p.note(ofMachine, string(awake))
	p.logind.woke()
	p.daemon.handle(event.New(event.ClockChange, "clock", nil))
	for _, held := range p.held.take() {
		p.deliver(held)
	}
	p.daemon.readFeeds()
	p.daemon.RereadSupplies()
}
