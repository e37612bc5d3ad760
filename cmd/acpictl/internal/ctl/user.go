package ctl

import (
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/internal/task"
	"acpid-ng/rules/config"
)

// aboutRules lists the commands whose answer a user's own rules could change.
var aboutRules = []string{"check", "explain", "test", "status", "rules", "history", "monitor", "reload", "inject"}

// applyUser follows --user or, without it, mentions the rules that it would be about.
func (a *app) applyUser(cmd *cobra.Command) error {
	if a.daemon.user {
		return a.rules.ForUser(cmd.Flags())
	}
	if slices.Contains(aboutRules, cmd.Name()) && os.Getenv(task.RuleVariable) == "" {
		if dir := ownRulesDir(); hasRules(dir) {
			a.err.paragraph("", faint("note: you have rules of your own in "+dir+"; for those, run 'acpictl --user "+cmd.Name()+"', without sudo"))
		}
	}
	return nil
}

// ownRulesDir sees through sudo, which people try first when a reload does nothing.
func ownRulesDir() string {
	if account, err := user.Lookup(os.Getenv("SUDO_USER")); err == nil {
		return filepath.Join(account.HomeDir, ".config/acpid/events")
	}
	dir, _ := config.UserEventsDir()
	return dir
}

func hasRules(dir string) bool {
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return !entry.IsDir() && !strings.ContainsAny(entry.Name(), ".~") })
}

// command spells a call of acpictl, systemctl or journalctl for the daemon that this run is about.
func (d *daemon) command(program, arguments string) string {
	if d.user {
		program += " --user"
	}
	return program + " " + arguments
}
