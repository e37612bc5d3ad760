package evdev

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source/clock"
)

// The mute key's lines under acpid's --tpmutefix.
const (
	mutePressedLine  = "button/mute MUTE (key pressed)"
	muteReleasedLine = "button/mute MUTE (key released)"
)

// A table is the catalog's keys and switches, arranged by code.
type table struct {
	keyNames    map[uint16]event.Name
	switches    []event.Switch
	keyCodes    bitmap
	switchCodes bitmap
}

func newTable() *table {
	t := &table{keyNames: map[uint16]event.Name{}, switches: event.Switches()}
	for _, key := range event.Keys() {
		t.keyNames[key.Code] = key.Name
		t.keyCodes.set(key.Code, true)
	}
	for _, s := range t.switches {
		t.switchCodes.set(s.Code, true)
	}
	return t
}

// A translator turns one device's records into events.
type translator struct {
	table        *table
	emit         func(*event.Event)
	name, node   string
	firmwarePath string
	phys         string
	id           inputID
	acpiButton   bool
	thinkPadMute bool
	everyKey     func(KeyMove)

	// recordTime is the stamp of the record in hand.
	recordTime time.Duration
	bound      recognizer
	// switches holds the switches that the device has; on holds those last seen on.
	switches, on bitmap
	// repeating holds the keys that have auto-repeated since their press.
	repeating bitmap
	// sentScanCode makes acpid add a suffix to all later lines.
	sentScanCode bool
	// oddRepeats is set while a held ThinkPad mute key has undone its press.
	oddRepeats bool
	// lostRecords is set by an overflow of the kernel's queue.
	lostRecords bool
}

func (t *translator) translate(r record) {
	switch {
	case r.kind == unix.EV_KEY:
		t.key(r.code, r.value)
	case r.kind == unix.EV_SW:
		t.moveSwitch(r.code, r.value != 0)
	case r.kind == unix.EV_MSC && r.code == mscScan:
		t.sentScanCode = true
	case r.kind == unix.EV_SYN && r.code == synDropped:
		// The records after it are sound, and one may be a power press.
		t.lostRecords = true
		t.forgetKeys()
	case r.kind == unix.EV_SYN && r.code == synReport && r.value == 0:
		t.bound.endPacket(t.recordTime)
	case r.kind == unix.EV_SYN && r.code == synReport:
		t.bound.endKernelPacket(t.recordTime)
	}
}

func (t *translator) key(code uint16, value int32) {
	if t.everyKey != nil {
		if value != keyRepeated {
			t.everyKey(KeyMove{t.name, t.node, t.keyFields(nil), code, value == keyPressed, t.recordTime, t.acpiButton})
		}
		return
	}
	name, inCombination := t.table.keyNames[code], t.bound.key(code, value, t.recordTime)
	switch {
	case name == "":
	case name == event.KeyMute && t.thinkPadMute:
		t.thinkPadMuteKey(value)
	case value == keyPressed, value == keyRepeated && name.RepeatsForAll():
		ev := t.fromCatalog(name)
		if ev.InCombination = inCombination; value == keyRepeated {
			ev.Stroke = event.Repeated
			t.repeating.set(code, true)
		}
		t.emit(ev)
	case value == keyReleased:
		t.endRepeats(code)
	}
}

func (t *translator) emitFinding(f finding) {
	ev := t.fromCatalog(f.name)
	if ev.Audience, ev.Stroke = event.ByBinding, f.stroke; f.stroke == event.Released {
		ev.Audience = 0
	}
	if !f.gesture.Plain() {
		key, value := f.gesture.Field()
		ev.Fields[key], ev.Began = value, time.Now().Add(f.began-clock.Uptime())
	}
	t.emit(ev)
}

func (t *translator) endRepeats(code uint16) {
	if t.repeating.has(code) {
		t.repeating.set(code, false)
		t.emit(t.stamp(&event.Event{Name: t.table.keyNames[code], Stroke: event.Released}))
	}
}

// forgetKeys is for when releases may have been lost.
func (t *translator) forgetKeys() {
	t.bound.interrupt(t.recordTime)
	for code := range t.table.keyNames {
		t.endRepeats(code)
	}
}

// thinkPadMuteKey follows hardware that toggles at each repeat of a held key.
func (t *translator) thinkPadMuteKey(value int32) {
	switch {
	case value == keyPressed:
		t.emit(t.fromLine(mutePressedLine))
	case value == keyReleased && t.oddRepeats:
		t.emit(t.fromLine(muteReleasedLine))
	}
	t.oddRepeats = value == keyRepeated && !t.oddRepeats
}

func (t *translator) moveSwitch(code uint16, on bool) {
	for _, s := range t.table.switches {
		if s.Code == code {
			t.on.set(code, on)
			t.emit(t.fromCatalog(t.position(s)))
		}
	}
}

func (t *translator) position(s event.Switch) event.Name {
	if t.on.has(s.Code) {
		return s.On.Name
	}
	return s.Off.Name
}

// catchUp emits the moves that lead to the given positions.
func (t *translator) catchUp(on bitmap) {
	for _, s := range t.table.switches {
		if on.has(s.Code) != t.on.has(s.Code) {
			t.moveSwitch(s.Code, on.has(s.Code))
		}
	}
}

func (t *translator) emitBaseline() {
	for _, s := range t.table.switches {
		if t.switches.has(s.Code) {
			ev := t.byName(t.position(s))
			ev.Origin = event.Baseline
			t.emit(ev)
		}
	}
}

// releaseSwitches emits "off" for each switch that was on when its device went.
func (t *translator) releaseSwitches() {
	for _, s := range t.table.switches {
		if t.on.has(s.Code) {
			t.emit(t.byName(s.Off.Name))
		}
	}
}

func (t *translator) fromCatalog(name event.Name) *event.Event {
	if kind, _ := event.Lookup(name); kind.Line != "" {
		return t.fromLine(kind.Line)
	}
	return t.byName(name)
}

func (t *translator) fromLine(line string) *event.Event {
	if t.sentScanCode {
		line += event.ScanCodeSuffix
	}
	return t.stamp(event.FromLine(line))
}

func (t *translator) byName(name event.Name) *event.Event {
	return t.stamp(&event.Event{Name: name, Audience: event.ByName})
}

func (t *translator) stamp(ev *event.Event) *event.Event {
	ev.Device, ev.Node = t.name, t.node
	if ev.Name.IsKey() {
		ev.Fields = t.keyFields(ev.Fields)
	} else {
		ev.Fields = withField(ev.Fields, event.FieldPath, t.firmwarePath)
	}
	return ev
}

// keyFields adds what tells the device from others to fields, which may be nil.
func (t *translator) keyFields(fields event.Fields) event.Fields {
	fields = withField(fields, event.FieldVendor, fmt.Sprintf("%04x", t.id.vendor))
	fields = withField(fields, event.FieldProduct, fmt.Sprintf("%04x", t.id.product))
	return withField(withField(fields, event.FieldPhys, t.phys), event.FieldPath, t.firmwarePath)
}

// withField leaves out an empty value.
func withField(fields event.Fields, key, value string) event.Fields {
	if value == "" {
		return fields
	}
	if fields == nil {
		fields = event.Fields{}
	}
	fields[key] = value
	return fields
}
