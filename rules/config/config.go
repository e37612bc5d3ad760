// Package config knows where rule files are, and loads them through the four
// front ends. It is the only package that names all of them.
package config

import (
	"fmt"

	"github.com/spf13/pflag"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/devd"
	"acpid-ng/rules/pwraction"
)

const dropFlag = "dropaction"

// Config says which rules to load.
type Config struct {
	EventsDir  rules.Path
	DevdConf   rules.Path
	ApmdConf   rules.Path
	PwrActions rules.Path
	PwrEvents  rules.Path
	DropAction string
	// DevdFolders are read if DevdConf is the default, and absent.
	DevdFolders []string
	// User is set for a user's own rules, in which what needs root is an error.
	User bool
}

// Default returns the usual paths.
func Default() Config {
	return Config{
		EventsDir:  rules.Path{Name: "/etc/acpi/events"},
		DevdConf:   rules.Path{Name: "/etc/devd.conf", Optional: true},
		ApmdConf:   rules.Path{Name: "/etc/apmd.conf", Optional: true},
		PwrActions: rules.Path{Name: "/etc/pwr/sys/actions", Optional: true},
		PwrEvents:  rules.Path{Name: "/etc/pwr/sys/events", Optional: true},
		DropAction: "<drop>",

		DevdFolders: []string{"/etc/devd", "/usr/local/etc/devd"},
	}
}

// AddFlags defines the rule flags that the daemon and acpictl share.
func (c *Config) AddFlags(flags *pflag.FlagSet) {
	for _, f := range c.pathFlags() {
		flags.VarP(f, f.name, f.shorthand, f.usage)
	}
	flags.StringVarP(&c.DropAction, dropFlag, "r", c.DropAction, "the action `TEXT` that drops an event")
}

// A pathFlag sets the path of one language's files, and makes it required.
type pathFlag struct {
	language               rules.Language
	path                   *rules.Path
	name, shorthand, usage string
}

func (c *Config) pathFlags() []pathFlag {
	return []pathFlag{
		{acpidRules, &c.EventsDir, "confdir", "c", "read acpid rules from `DIR`"},
		{devdConf, &c.DevdConf, "devd-conf", "", "read devd statements from `FILE`"},
		{apmdConf, &c.ApmdConf, "apmd-conf", "", "read apmd lists from `FILE`"},
		{pwrActions, &c.PwrActions, "pwr-actions", "", "read pwraction lines from `FILE`"},
		{pwrEvents, &c.PwrEvents, "pwr-events", "", "read pwrevents names from `FILE`"},
	}
}

func (f pathFlag) String() string { return f.path.Name }
func (f pathFlag) Type() string   { return "path" }

func (f pathFlag) Set(name string) error {
	*f.path = rules.Path{Name: name}
	return nil
}

// Load reads all rule files. Those that have broken since previous was loaded
// keep their rules; previous may be nil.
func (c *Config) Load(previous *rules.Set) *rules.Set {
	l := c.newLoader(previous)
	return l.Finish(
		acpid.Load(l, l.List(c.EventsDir), c.DropAction),
		c.loadDevd(l),
		apmd.Load(l, c.ApmdConf),
		pwraction.Load(l, c.PwrActions, c.PwrEvents),
	)
}

// loadDevd keeps the machine's folders from a user's daemon.
func (c *Config) loadDevd(l *rules.Loader) *rules.Book {
	if c.User {
		return devd.Load(l, c.DevdConf)
	}
	return devd.Load(l, c.DevdConf, c.DevdFolders...)
}

// CheckMessage checks the text of an event such as message.devd against its
// language, and returns it as that language spells it.
func (c *Config) CheckMessage(name event.Name, text string) (string, error) {
	switch name {
	case event.MessageDevd:
		return text, devd.CheckLine(text)
	case event.MessageAPM:
		return text, apmd.CheckEvent(text)
	case event.MessagePwr:
		l := c.newLoader(nil)
		canonical, err := pwraction.CheckMessage(l, c.PwrEvents, text)
		// A broken pwrevents file matters only if it may be why a name is unknown.
		if err != nil && len(l.Problems) > 0 {
			err = fmt.Errorf("%w (%s)", err, l.Problems[0])
		}
		return canonical, err
	default:
		return "", fmt.Errorf("%s is not a message", name)
	}
}
