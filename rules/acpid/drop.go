package acpid

import "strings"

// dropsEvents reports whether the value of action= is the drop word, and warns
// where the original acpid would read it otherwise.
func (p *parser) dropsEvents(value string) bool {
	if value == p.dropAction {
		return true
	}
	source := trim(value)
	if source == "" || p.dropAction == "" {
		return false
	}
	if !p.classic {
		return source == p.dropAction || p.resemblesDrop(source)
	}
	if source != p.dropAction && withoutComment(source) != p.dropAction {
		return false
	}
	const cause = "the rule drops events, but would not in the original acpid, because of the "
	if source == p.dropAction {
		p.warn(keyAction, cause+"blank beside "+source, "remove the blank")
	} else {
		p.warn(keyAction, cause+"comment after "+p.dropAction, "put the comment on a line of its own")
	}
	return true
}

// resemblesDrop allows for a comment, quotes, blanks, capitals and a closing semicolon.
func (p *parser) resemblesDrop(source string) bool {
	word := strings.Trim(withoutComment(source), "\"'`“”‘’; \t")
	// Another drop word could be a program's name in other capitals.
	return word == p.dropAction || strings.HasPrefix(word, "<") && strings.EqualFold(strings.ReplaceAll(word, " ", ""), p.dropAction)
}

// triesToDrop reports whether a command looks like a failed attempt at the drop word.
func (p *parser) triesToDrop(source string) bool {
	first, _ := cutWord(source)
	return p.dropAction != "" && p.resemblesDrop(source) || strings.HasPrefix(first, "<") && (p.resemblesDrop(first) || p.resemblesDrop(first+">"))
}

// withoutComment cuts a comment off a value of one word.
func withoutComment(source string) string {
	source, _, _ = strings.Cut(source, "#")
	source, _, _ = strings.Cut(source, " //")
	return trim(source)
}

func (p *parser) reviewDrop() {
	for _, k := range [...]key{keyDelay, keyDebounce, keyUser} {
		if p.has(k) {
			p.fail(k, string(k)+"= cannot limit a drop: the rule would hide every such event, at once and from everyone", "remove it, or limit the rule with when= or match=")
		}
	}
	for _, k := range [...]key{keyBusy, keyTimeout, keyProperty} {
		if p.has(k) {
			p.warn(k, string(k)+"= does nothing in a rule that drops events", "remove it")
		}
	}
}
