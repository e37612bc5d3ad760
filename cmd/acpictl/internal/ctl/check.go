package ctl

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/rules/acpid"
	"acpid-ng/rules/apmd"
	"acpid-ng/rules/config"
	"acpid-ng/rules/devd"
	"acpid-ng/rules/pwraction"
)

func (a *app) checkCommand() *cobra.Command {
	var strict bool
	var forced language
	cfg := config.Default()
	cmd := &cobra.Command{
		Use:   "check [PATH...]",
		Short: "Find mistakes in rule files",
		Long: `Load rule files as the daemon would, and print each problem with its cure.
With no PATH, check all that the daemon loads. Nothing is run.`,
		Example: `  acpictl check
  acpictl check --strict ./lid /etc/devd.conf`,
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var set *rules.Set
			switch {
			case len(paths) > 0:
				set = loadTargets(slices.Concat(flagTargets(cmd.Flags()), pathTargets(paths, forced)), &cfg)
			case forced != "":
				return usagef("--language needs a PATH")
			default:
				set = cfg.Load(nil)
			}
			a.printLoad(report.Reload{Rules: set.Len(), Problems: set.Problems}, "checked")
			if set.Problems.Failed() || (strict && len(set.Problems) > 0) {
				return exitFailure
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.Flags().Var(&forced, "language", "read each PATH as `NAME`: "+join(languages(), ", "))
	offer(cmd, "language", languages())
	addRuleFlags(cmd, &cfg)
	return a.withJSON(cmd)
}

func addRuleFlags(cmd *cobra.Command, cfg *config.Config) {
	cfg.AddFlags(cmd.Flags())
	for _, l := range languages() {
		offerFiles(cmd, l.flag())
	}
}

// A target is a file or folder that the user asked to have checked.
type target struct {
	path     string
	language language
}

func pathTargets(paths []string, forced language) []target {
	var targets []target
	for _, path := range paths {
		t := target{path, forced}
		if forced == "" {
			t.language = languageOf(path)
		}
		targets = append(targets, t)
	}
	return targets
}

// flagTargets keeps a rule flag beside a PATH from being silently ignored.
func flagTargets(flags *pflag.FlagSet) []target {
	var targets []target
	for _, l := range languages() {
		if flag := flags.Lookup(l.flag()); flag.Changed {
			targets = append(targets, target{flag.Value.String(), l})
		}
	}
	return targets
}

func loadTargets(targets []target, cfg *config.Config) *rules.Set {
	l := rules.NewLoader(nil)
	files := map[language][]string{}
	seen := map[target]bool{}
	for _, t := range targets {
		for _, file := range t.files(l) {
			if one := (target{file, t.language}); !seen[one] {
				seen[one] = true
				files[t.language] = append(files[t.language], file)
			}
		}
	}
	books := []*rules.Book{acpid.Load(l, files[acpidRules], cfg.DropAction)}
	warnOfUnread(l, targets, books[0])
	for _, file := range files[devdConf] {
		books = append(books, devd.Load(l, rules.Path{Name: file}))
	}
	for _, file := range files[apmdConf] {
		books = append(books, apmd.Load(l, rules.Path{Name: file}))
	}
	// Actions use the names of the last events file that was given.
	names, absent := cfg.PwrEvents, rules.Path{Optional: true}
	for i, file := range files[pwrEvents] {
		names = rules.Path{Name: file}
		if i < len(files[pwrEvents])-1 || len(files[pwrActions]) == 0 {
			pwraction.Load(l, absent, names)
		}
	}
	for _, file := range files[pwrActions] {
		books = append(books, pwraction.Load(l, rules.Path{Name: file}, names))
	}
	return l.Finish(books...)
}

// warnOfUnread keeps a named file from passing the check by never being read.
// Within a folder, the daemon rightly says nothing of backups and their like.
func warnOfUnread(l *rules.Loader, targets []target, book *rules.Book) {
	seen := map[string]bool{}
	for _, rule := range book.Rules {
		seen[rule.Position.File] = true
	}
	for _, problem := range l.Problems {
		seen[filepath.Clean(problem.File)] = true
	}
	for _, t := range targets {
		if t.language == acpidRules && !seen[filepath.Clean(t.path)] && !isFolder(t.path) {
			l.Problems.Warn(rules.Position{File: t.path}, "the file gives no rule: it holds none, or its name sets it aside",
				"write a rule in it, and name it with only letters, digits, _ and -")
		}
	}
}

// files lists what there is to read at the target.
func (t target) files(l *rules.Loader) []string {
	if _, err := os.Lstat(t.path); os.IsNotExist(err) {
		l.Problems.Fail(rules.Position{File: t.path}, "there is no such file or folder", "correct the path")
		return nil
	}
	if !isFolder(t.path) {
		return []string{filepath.Clean(t.path)}
	}
	files := l.List(rules.Path{Name: t.path})
	if t.language == devdConf {
		return slices.DeleteFunc(files, func(file string) bool { return filepath.Ext(file) != ".conf" })
	}
	return files
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
