package config

import (
	"github.com/spf13/pflag"

	"acpid-ng/rules"
)

// A Setting is the value of one of the rule flags, whether given or not.
type Setting struct {
	Flag  string `json:"flag"`
	Value string `json:"value"`
	// InUse is set if there are rules in the language that the flag is for.
	InUse bool `json:"in_use"`
	// Required is set for a path whose absence is a problem.
	Required bool `json:"required"`
}

// Settings describes how a set that c has loaded came about.
func (c *Config) Settings(loaded *rules.Set) (settings []Setting) {
	inUse := map[rules.Language]bool{}
	for _, book := range loaded.Books {
		inUse[book.Language] = len(book.Rules) > 0
	}
	inUse[pwrEvents] = inUse[pwrActions]
	for _, f := range c.pathFlags() {
		settings = append(settings, Setting{Flag: f.name, Value: f.path.Name, InUse: inUse[f.language], Required: !f.path.Optional})
	}
	return append(settings, Setting{Flag: dropFlag, Value: c.DropAction, InUse: inUse[acpidRules]})
}

// Adopt replaces c's defaults by a daemon's settings. The flags that are set stay as they are.
func (c *Config) Adopt(settings []Setting, flags *pflag.FlagSet) {
	for _, setting := range settings {
		if flags.Changed(setting.Flag) {
			continue
		}
		if setting.Flag == dropFlag {
			c.DropAction = setting.Value
		}
		for _, f := range c.pathFlags() {
			// An earlier release does not tell Required, but any path other than the default is.
			if f.name == setting.Flag && (setting.Required || setting.Value != f.path.Name) {
				*f.path = rules.Path{Name: setting.Value}
			}
		}
	}
}
