package config

import (
	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/devd"
	"acpid-ng/rules/pwraction"
)

// Changes reads the files again, and lists those that differ from what is loaded.
// The front ends pick the files, so a backup or an editor's lock is no change.
func (c *Config) Changes(loaded *rules.Set) []rules.Change {
	l := c.newLoader(loaded)
	// Only devd's files need parsing, since they name further folders.
	devd.Load(l, c.DevdConf)
	l.SkipParsing()
	acpid.Load(l, l.List(c.EventsDir), c.DropAction)
	apmd.Load(l, c.ApmdConf)
	pwraction.Load(l, c.PwrActions, c.PwrEvents)
	return loaded.ChangesTo(l.Finish())
}

// A Setting is the value of one of the rule flags, whether given or not.
type Setting struct {
	Flag  string `json:"flag"`
	Value string `json:"value"`
	// InUse is set if there are rules in the language that the flag is for.
	InUse bool `json:"in_use"`
}

// Settings describes how a set that c has loaded came about.
func (c *Config) Settings(loaded *rules.Set) (settings []Setting) {
	inUse := map[rules.Language]bool{}
	for _, book := range loaded.Books {
		inUse[book.Language] = len(book.Rules) > 0
	}
	inUse[pwrEvents] = inUse[pwrActions]
	for _, f := range c.pathFlags() {
		settings = append(settings, Setting{f.name, f.path.Name, inUse[f.language]})
	}
	return append(settings, Setting{dropFlag, c.DropAction, inUse[acpidRules]})
}
