package timeline

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/service/timeline/related"
)

// messageFlags are explain's for an event in another language's words.
var messageFlags = map[string]event.Name{"--devd": event.MessageDevd, "--apm": event.MessageAPM, "--pwr": event.MessagePwr}

// causedOtherwise has the cure for each event that only another line, or the daemon, can cause.
var causedOtherwise = map[event.Name]string{
	event.SleepPrepare:  "write sleep",
	event.SleepRequest:  "write sleep",
	event.SleepResume:   "write sleep, and then wake",
	event.SleepCancel:   "write way suspend fails, and then sleep",
	event.SessionLogin:  "write login USER",
	event.SessionLogout: "write logout USER",
	event.StateBegin:    "write set and the rule's conditions",
	event.StateEnd:      "write set and a condition that ends the state",
}

func (p *parser) event(words []string) func(*player) {
	text, fields := event.SplitFields(words)
	if name, isMessage := messageFlags[words[0]]; isMessage {
		message, err := p.opts.Config.CheckMessage(name, strings.Join(words[1:], " "))
		if err != nil {
			p.failWith(err)
			return nil
		}
		text, fields = string(name), event.Fields{event.FieldText: message}
	}
	ev, err := event.Parse(text, fields)
	if err != nil {
		p.failWith(err)
		return nil
	}
	isLine := ev.Line == text
	switch {
	case causedOtherwise[ev.Name] != "":
		p.fail(string(ev.Name)+" comes only of what causes it", causedOtherwise[ev.Name])
	case lacksLevel(ev):
		p.fail(string(ev.Name)+" needs a level", "add one, as in "+string(ev.Name)+" 15%")
	case isLine && !looksLikeLine(words[0], ev):
		p.failUnknown(words)
	default:
		p.checkFields(ev.Name, fields)
	}
	p.addToSpan(ev.Gesture().Hold)
	related.Complete(ev)
	return func(pl *player) {
		// The dispatcher keeps and changes the event that it is given.
		own, traced := *ev, len(pl.trace.entries)
		if ev.Name.IsKey() && !isLine {
			pl.press(&own)
		} else {
			pl.happen(&own)
		}
		pl.advance(0)
		pl.noteIfUnseen(ev.Name, traced)
	}
}

// looksLikeLine tells an acpid line from a misspelt keyword. event.Parse takes any text for a line.
func looksLikeLine(firstWord string, ev *event.Event) bool {
	return strings.ContainsAny(firstWord, "/ ") || ev.Fields[event.FieldData] != ""
}

func lacksLevel(ev *event.Event) bool {
	isThreshold := ev.Name == event.BatteryBelow || ev.Name == event.BatteryAbove
	return isThreshold && ev.Fields[event.FieldThreshold]+ev.Fields[event.FieldPercent]+ev.Fields[event.FieldMinutes] == ""
}

func (p *parser) failUnknown(words []string) {
	known := slices.Sorted(maps.Keys(keywords))
	otherwise := "write an event, an acpid line in quotes, or one of " + strings.Join(known, ", ")
	for _, kind := range event.Catalog() {
		known = append(known, string(kind.Name))
	}
	meant := strings.ToLower(words[0])
	if dotted := strings.Join(words[:min(len(words), 2)], "."); slices.Contains(known, dotted) {
		meant = dotted
	}
	p.fail(fmt.Sprintf("%.60q starts no line of a timeline", words[0]), spelling.Suggest(meant, known, otherwise))
}

// failWith takes an error whose cure, if it has one, follows a semicolon.
func (p *parser) failWith(err error) {
	cause, cure, found := strings.Cut(err.Error(), "; ")
	if !found {
		cure = "write the event as for acpictl explain"
	}
	p.fail(cause, cure)
}

// checkFields refuses what would be ignored, so that a timeline cannot pass by a slip.
func (p *parser) checkFields(name event.Name, fields event.Fields) {
	known := append(slices.Clip(event.KindOf(name).Fields), event.FieldDevice)
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		_, err := strconv.ParseUint(fields[key], 10, 16)
		_, isPercent := event.ParseLevel(fields[key] + "%")
		switch {
		case !slices.Contains(known, key):
			p.fail(fmt.Sprintf("the event has no field %.60q", key), spelling.SuggestOrList(key, known))
		case key == event.FieldPercent && !isPercent, key == event.FieldMinutes && err != nil:
			p.fail(fmt.Sprintf("%s cannot be %.60q", key, fields[key]), "write a whole number with no unit, such as "+key+"=15")
		}
	}
}
