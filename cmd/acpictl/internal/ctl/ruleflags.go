package ctl

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/cmd/internal/daemonflags"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

// optionFiles are acpid.service's EnvironmentFile=. It is one string, so that a test's build can set it.
var optionFiles = "/etc/default/acpid:/etc/sysconfig/acpid"

// followService gives the rule flags that cmd was not given the service's values: those of
// the daemon if it has told them, or else those that it would start with. The problems say
// why the latter are not known.
func (a *app) followService(cmd *cobra.Command, ofDaemon []config.Setting) rules.Problems {
	if a.daemon.user {
		// A user's unit takes no options.
		a.rules.Adopt(ofDaemon, cmd.Flags())
		return nil
	}
	cfg, file, problems := daemonflags.ServiceRules(filepath.SplitList(optionFiles))
	atNextStart := cfg.Settings(&rules.Set{})
	if ofDaemon == nil {
		a.rules.Adopt(atNextStart, cmd.Flags())
		return problems
	}
	a.rules.Adopt(ofDaemon, cmd.Flags())
	if flags := otherFlags(ofDaemon, atNextStart, func(_, _ config.Setting) bool { return true }); flags != "" && file != "" && problems == nil {
		a.err.warnings("this goes by the running daemon's rule flags; by " + file + ", a restart gives it " + flags)
	}
	return nil
}

// askService is followService for a command that has no other use for the daemon's answer.
func (a *app) askService(cmd *cobra.Command) {
	files, _ := a.compareFiles(cmd.Context())
	a.err.problems("", a.followService(cmd, files.Settings))
}

// warnOfGivenFlags is for a command that has loaded set itself. It names the daemon's flags that its own replace.
func (a *app) warnOfGivenFlags(set *rules.Set, ofDaemon []config.Setting) {
	inUse := func(ours, theirs config.Setting) bool { return ours.InUse || theirs.InUse }
	if flags := otherFlags(a.rules.Settings(set), ofDaemon, inUse); flags != "" {
		a.err.warnings("these rules differ from those of the daemon, which has " + flags)
	}
}

// otherFlags spells those of others that differ from own, where that matters.
func otherFlags(own, others []config.Setting, matters func(ours, theirs config.Setting) bool) string {
	var flags []string
	for _, theirs := range others {
		if slices.ContainsFunc(own, func(ours config.Setting) bool {
			return ours.Flag == theirs.Flag && matters(ours, theirs) && !samePath(ours.Value, theirs.Value)
		}) {
			flags = append(flags, fmt.Sprintf("--%s %q", theirs.Flag, theirs.Value))
		}
	}
	return strings.Join(flags, " ")
}

func samePath(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	absolute, _ := filepath.Abs(a)
	return a == b || absolute == filepath.Clean(b)
}
