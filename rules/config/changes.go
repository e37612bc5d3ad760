package config

import (
	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/pwraction"
)

// Changes reads the files again, and lists those that differ from what is loaded.
// The front ends pick the files, so a backup or an editor's lock is no change.
func (c *Config) Changes(loaded *rules.Set) []rules.Change {
	l := c.newLoader(loaded)
	// Only devd's files need parsing, since they name further folders.
	c.loadDevd(l)
	l.SkipParsing()
	acpid.Load(l, l.List(c.EventsDir), c.DropAction)
	apmd.Load(l, c.ApmdConf)
	pwraction.Load(l, c.PwrActions, c.PwrEvents)
	return loaded.ChangesTo(l.Finish())
}
