// Package ctl is acpictl: a file for each command, and the helper programs
// (zzz, apm, pwrsend) that it becomes when it runs under their names.
package ctl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/internal/version"
	"acpid-ng/rules/config"
)

// An exitStatus ends the program. As an error, it means that the command has
// printed its own message.
type exitStatus int

const (
	exitFailure exitStatus = 1
	exitUsage   exitStatus = 2
	exitVeto    exitStatus = 77
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// An app is what the commands of one run share.
type app struct {
	out, err *printer
	daemon   daemon
	json     bool
	// rules has the commands' paths, which --user changes before one runs.
	rules config.Config
}

// Main runs the program that args[0] names, and returns its exit status.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{out: newPrinter(stdout), err: newPrinter(stderr), rules: config.Default()}
	root := a.program(filepath.Base(args[0]))
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages", ".FlagUsagesWrapped 80"))
	root.SetArgs(args[1:])
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever cobra refuses before a command begins is a mistake of usage.
	begun := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		begun = true
		if err := refuseJSON(cmd); err != nil {
			return err
		}
		return a.applyUser(cmd)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if a.out.failure != nil {
		err = fmt.Errorf("cannot write the output: %w", a.out.failure)
	}
	if err == nil {
		return 0
	}
	if status, reported := errors.AsType[exitStatus](err); reported {
		return int(status)
	}
	a.err.paragraph("", red(root.Name()+":"), plain(err.Error()))
	if advice := a.daemon.advice(err); advice != "" {
		a.err.paragraph("", plain(advice))
	}
	if _, misused := errors.AsType[usageError](err); misused || !begun {
		a.err.line(plain("See '" + cmd.CommandPath() + " --help'."))
		return int(exitUsage)
	}
	return int(exitFailure)
}

func (a *app) program(name string) *cobra.Command {
	switch name {
	case "zzz":
		return a.zzzProgram()
	case "apm":
		return a.apmProgram()
	case "pwrsend":
		return a.pwrsendProgram()
	default:
		return a.acpictlProgram()
	}
}

func (a *app) acpictlProgram() *cobra.Command {
	root := &cobra.Command{
		Use:   "acpictl",
		Short: "Check acpid's rules, and see why they did or did not run",
		Example: `  acpictl check                      find mistakes in the rule files
  acpictl explain lid.close          see what closing the lid would run
  acpictl test day.timeline          see what the rules do over time
  acpictl monitor                    watch events and actions as they happen`,
		Version: version.Version,
		Args:    knownCommand,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	root.SetVersionTemplate("acpictl (acpid-ng) {{.Version}}\n")
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	a.daemon.addFlag(root)
	// This lets --json stand before the command, whose own flag then takes its place.
	root.PersistentFlags().Bool(jsonFlag, false, "")
	root.PersistentFlags().Lookup(jsonFlag).Hidden = true
	addGroup(root, "Without the daemon:", a.checkCommand(), a.explainCommand(), a.testCommand(), a.eventsCommand())
	addGroup(root, "Asking the daemon:", a.statusCommand(), a.rulesCommand(), a.historyCommand(), a.monitorCommand())
	addGroup(root, "Changing things (as root, or with --user):", a.reloadCommand(), a.learnCommand(), a.injectCommand(), a.sendCommand(), a.powerCommand())
	root.AddCommand(a.sleepRequestCommand(), forgetBootCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// knownCommand sees only the words that name no command.
func knownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, cmd := range root.Commands() {
		if cmd.IsAvailableCommand() {
			names = append(names, cmd.Name())
		}
	}
	if nearest, found := spelling.Nearest(args[0], names); found {
		return fmt.Errorf("there is no command %q; did you mean %s?", args[0], nearest)
	}
	return fmt.Errorf("there is no command %q", args[0])
}

func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes no argument, but was given %q", cmd.Name(), args[0])
	}
	return nil
}

// completeFrom completes from a fixed list.
func completeFrom[S ~string](choices []S) cobra.CompletionFunc {
	var words []cobra.Completion
	for _, choice := range choices {
		words = append(words, string(choice))
	}
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

// completeChoices makes the shell complete a flag's value from a fixed list.
func completeChoices[S ~string](cmd *cobra.Command, flag string, choices []S) {
	// This fails only for a flag that does not exist.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, completeFrom(choices)))
}

// completeFiles makes the shell complete file names for a flag.
func completeFiles(cmd *cobra.Command, flag string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)))
}
