package config

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"

	"github.com/spf13/pflag"

	"acpid-ng/rules"
)

// UserEventsDir is the folder of this user's own rules.
func UserEventsDir() (string, error) {
	base, err := os.UserConfigDir()
	if err != nil {
		account, unknown := user.Current()
		if unknown != nil {
			return "", fmt.Errorf("cannot tell where this user's rules are: %w", err)
		}
		base = filepath.Join(account.HomeDir, ".config")
	}
	return filepath.Join(base, "acpid/events"), nil
}

// ForUser turns to a user's own rules. The paths of the flags that are set stay as they are.
func (c *Config) ForUser(flags *pflag.FlagSet) (err error) {
	c.User = true
	for _, f := range c.pathFlags() {
		switch {
		case flags.Changed(f.name):
		case f.language == acpidRules:
			f.path.Name, err = UserEventsDir()
		default:
			*f.path = rules.Path{Optional: true}
		}
	}
	return err
}

func (c *Config) newLoader(previous *rules.Set) *rules.Loader {
	l := rules.NewLoader(previous)
	l.ForUser = c.User
	return l
}
