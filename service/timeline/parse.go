package timeline

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/text/spelling"
)

// A keyword starts a line that is no event.
type keyword struct {
	// parse takes the other words. After an error, what it returns is not played.
	parse func(*parser, []string) func(*player)
	// beforeBoot is set if the line can come before the boot.
	beforeBoot bool
}

var keywords = map[string]keyword{
	"given":     {(*parser).given, true},
	"rules":     {(*parser).rules, true},
	"action":    {(*parser).action, true},
	"way":       {(*parser).way, true},
	"inhibitor": {(*parser).inhibitor, true},
	"set":       {parse: (*parser).set},
	"wait":      {parse: (*parser).wait},
	"sleep":     {parse: (*parser).sleep},
	"expect":    {parse: (*parser).expect},
	"login":     {parse: withUser((*player).login)},
	"logout":    {parse: withUser((*player).logout)},
	"wake":      {parse: alone((*player).wake)},
	"reload":    {parse: alone(whileAwake((*player).reload))},
	"restart":   {parse: alone(whileAwake((*player).restart))},
	"crash":     {parse: alone(whileAwake((*player).crash))},
}

func (p *parser) parseLine(words []string) line {
	k, isKeyword := keywords[words[0]]
	p.booted = p.booted || !k.beforeBoot
	l := line{number: p.at.Line, boots: p.booted}
	if isKeyword {
		l.play = k.parse(p, words[1:])
	} else {
		l.play = p.event(words)
	}
	return l
}

// choose returns the one word that must be left on a line.
func choose[S ~string](p *parser, what string, words []string, choices ...S) S {
	word := strings.Join(words, " ")
	switch {
	case word == "":
		p.fail(what+" is missing", "add one of "+spelling.Join(choices, ", "))
	case !slices.Contains(choices, S(word)):
		p.fail(fmt.Sprintf("%s cannot be %.60q", what, word), spelling.SuggestOrList(word, choices))
	}
	return S(word)
}

// first splits off a line's next word, which may be missing.
func first(words []string) (word, rest []string) {
	n := min(len(words), 1)
	return words[:n], words[n:]
}

func (p *parser) noMore(words []string) {
	if len(words) > 0 {
		p.fail(fmt.Sprintf("unexpected %.60q", words[0]), "end the line before it, or start a comment with #")
	}
}

func alone(play func(*player)) func(*parser, []string) func(*player) {
	return func(p *parser, words []string) func(*player) {
		p.noMore(words)
		return play
	}
}

func withUser(play func(*player, string)) func(*parser, []string) func(*player) {
	return func(p *parser, words []string) func(*player) {
		if len(words) == 0 || words[0] == "" {
			p.fail("the user is missing", "add a login name")
			return nil
		}
		p.noMore(words[1:])
		return whileAwake(func(pl *player) { play(pl, words[0]) })
	}
}

func (p *parser) assumptions(words []string) machine.Assumptions {
	assumed, err := machine.ParseAssumptions(strings.Join(words, " "))
	if err != nil {
		p.fail(err.Cause, err.Cure)
	} else if strings.Trim(strings.Join(words, ""), ", ") == "" {
		p.fail("the list is missing", "add conditions or levels, such as lid-closed battery=50%")
	}
	return assumed
}

func (p *parser) given(words []string) func(*player) {
	if p.booted {
		p.fail("given is the state at boot, and the machine has booted", "move the line to the top, or write set")
	}
	assumed := p.assumptions(words)
	return func(pl *player) { pl.facts = pl.facts.With(assumed) }
}

func (p *parser) set(words []string) func(*player) {
	assumed := p.assumptions(words)
	return func(pl *player) { pl.set(assumed) }
}

func (p *parser) rules(paths []string) func(*player) {
	if len(paths) == 0 {
		p.fail("the path is missing", "add rule files or folders")
		return nil
	}
	for i, path := range paths {
		if !filepath.IsAbs(path) {
			paths[i] = filepath.Join(filepath.Dir(p.at.File), path)
		}
	}
	set := p.load(paths)
	if !p.booted {
		p.timeline.rules = set
	}
	return func(pl *player) { pl.rules = set }
}

func (p *parser) duration(words []string) time.Duration {
	text := strings.Join(words, " ")
	length, valid := event.ParseDuration(text)
	if !valid {
		p.fail(fmt.Sprintf("cannot read the time %.60q", text), "write one such as 500ms, 10s or 1h 30min, up to a year")
	}
	p.addToSpan(length)
	return length
}

func (p *parser) addToSpan(length time.Duration) {
	if length > maxSpan-p.span {
		p.fail("by this line the timeline passes the limit of 10 years", "shorten its times")
		p.span = 0
	} else {
		p.span += length
	}
}

func (p *parser) wait(words []string) func(*player) {
	length := p.duration(words)
	return func(pl *player) { pl.advance(length) }
}

func (p *parser) sleepKind(words []string) power.Way {
	if len(words) == 0 {
		return power.Suspend
	}
	return power.Way(choose(p, "the kind of sleep", words, event.SystemdSleepKinds()...))
}

func (p *parser) sleep(words []string) func(*player) {
	kind := p.sleepKind(words)
	return whileAwake(func(pl *player) {
		if err := pl.logind.Request(kind, power.LogindDecides); err != nil {
			pl.note(ofMachine, "logind refuses: "+err.Error())
		}
	})
}

func (p *parser) action(words []string) func(*player) {
	if len(words) == 0 {
		p.fail("the rule is missing", "write a line such as: action RULE takes 5s")
		return nil
	}
	name := words[0]
	p.mentions = append(p.mentions, mention{name, p.at, true})
	verb, rest := first(words[1:])
	var change func(*behaviour)
	switch choose(p, "what the action does", verb, "takes", "fails", "sleeps", "succeeds") {
	case "takes":
		length := p.duration(rest)
		change = func(b *behaviour) { b.takes = length }
	case "fails":
		p.noMore(rest)
		change = func(b *behaviour) { b.fails, b.sleeps = true, "" }
	case "sleeps":
		kind := p.sleepKind(rest)
		change = func(b *behaviour) { b.fails, b.sleeps = false, kind }
	case "succeeds":
		p.noMore(rest)
		change = func(b *behaviour) { b.fails, b.sleeps = false, "" }
	}
	return func(pl *player) {
		b := pl.behaviours[name]
		change(&b)
		pl.behaviours[name] = b
	}
}

func (p *parser) way(words []string) func(*player) {
	name, rest := first(words)
	way := choose(p, "the way", name, power.Ways()...)
	health := choose(p, "what the way does", rest, wayFails, wayImpossible, wayWorks)
	return func(pl *player) { pl.logind.health[way] = health }
}

func (p *parser) inhibitor(words []string) func(*player) {
	what := choose(p, "what is inhibited", slices.Sorted(slices.Values(words)), "sleep", "shutdown", "shutdown sleep", "none")
	return func(pl *player) {
		pl.logind.sleepInhibited, pl.logind.shutdownInhibited = strings.Contains(what, "sleep"), strings.Contains(what, "shutdown")
	}
}

func (p *parser) expect(words []string) func(*player) {
	actions := strings.Fields(strings.ReplaceAll(strings.Join(words, " "), ",", " "))
	switch {
	case len(actions) == 0:
		p.fail("what is expected is missing", "add the names of rules, nothing, or machine and its state")
	case words[0] == "machine":
		wanted := choose(p, "the machine's state", words[1:], awake, asleep, off)
		return func(pl *player) { pl.expectPhase(wanted) }
	case words[0] == nothing:
		p.noMore(words[1:])
		actions = nil
	default:
		for _, name := range actions {
			p.mentions = append(p.mentions, mention{name, p.at, false})
		}
	}
	return func(pl *player) { pl.expectStarted(actions) }
}
