// Package config knows where rule files are, and loads them through the four
// front ends. It is the only package that names all of them.
package config

import (
	"github.com/spf13/pflag"

	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/devd"
	"acpid-ng/rules/pwraction"
)

// Config says which rules to load.
type Config struct {
	EventsDir  rules.Path
	DevdConf   rules.Path
	ApmdConf   rules.Path
	PwrActions rules.Path
	PwrEvents  rules.Path
	DropAction string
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
	}
}

// AddFlags defines the rule flags that the daemon and acpictl share.
func (c *Config) AddFlags(flags *pflag.FlagSet) {
	flags.VarP(pathFlag{&c.EventsDir}, "confdir", "c", "read acpid rules from `DIR`")
	flags.Var(pathFlag{&c.DevdConf}, "devd-conf", "read devd statements from `FILE`")
	flags.Var(pathFlag{&c.ApmdConf}, "apmd-conf", "read apmd lists from `FILE`")
	flags.Var(pathFlag{&c.PwrActions}, "pwr-actions", "read pwraction lines from `FILE`")
	flags.Var(pathFlag{&c.PwrEvents}, "pwr-events", "read pwrevents names from `FILE`")
	flags.StringVarP(&c.DropAction, "dropaction", "r", c.DropAction, "the action `TEXT` that drops an event")
}

// pathFlag makes a path required once the user names it.
type pathFlag struct{ path *rules.Path }

func (f pathFlag) String() string { return f.path.Name }
func (f pathFlag) Type() string   { return "path" }

func (f pathFlag) Set(name string) error {
	*f.path = rules.Path{Name: name}
	return nil
}

// Load reads all rule files. Those that have broken since previous was loaded
// keep their rules; previous may be nil.
func (c *Config) Load(previous *rules.Set) *rules.Set {
	l := rules.NewLoader(previous)
	return l.Finish(
		acpid.Load(l, l.List(c.EventsDir), c.DropAction),
		devd.Load(l, c.DevdConf),
		apmd.Load(l, c.ApmdConf),
		pwraction.Load(l, c.PwrActions, c.PwrEvents),
	)
}
