package ctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"acpid-ng/cmd/acpictl/internal/learn"
	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

func (a *app) learnCommand() *cobra.Command {
	var name string
	cfg := &a.rules
	cmd := &cobra.Command{
		Use:   "learn [--save NAME COMMAND]",
		Short: "Wait for a key, button or switch, and print a rule for it",
		Long: `Wait up to 30 s for one key, combination, button, switch or vendor hotkey on
any device. Say what it was, and print a rule for it. Meanwhile logind ignores
the buttons and the lid, but the desktop and the loaded rules do not.`,
		Example: `  sudo acpictl learn
  sudo acpictl learn --save pedal 'systemctl start backup'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("save") {
				a.askService(cmd)
				return a.learnAndSave(cmd.Context(), cfg.EventsDir.Name, name, args)
			}
			if len(args) > 0 {
				return usagef("unexpected %q; a command goes after --save NAME", args[0])
			}
			_, err := a.learnRule(cmd.Context(), "logger it works")
			return err
		},
	}
	cmd.Flags().StringVar(&name, "save", "", "write the rule as `NAME`, with COMMAND as its action, and load it")
	cmd.Flags().StringVarP(&cfg.EventsDir.Name, "confdir", "c", cfg.EventsDir.Name, "save the rule in `DIR`")
	completeFiles(cmd, "confdir")
	return cmd
}

// learnRule prints only the rule on standard output, so that it can be sent to a file.
func (a *app) learnRule(ctx context.Context, command string) (lines []string, err error) {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	listen, unheard := learn.Listen, "a device that a rule or another program has grabbed is silent here"
	if a.daemon.user {
		listen, unheard = learn.ListenAsUser, "a user hears only the keys that acpictl events lists; for any other, use sudo acpictl learn"
	}
	seen, err := listen(ctx, func(logindAgreed bool) {
		if !logindAgreed {
			a.err.warnings("logind has not lent its buttons and the lid, so they may still power off or suspend")
		}
		a.err.line(faint(fmt.Sprintf("Press a key or button, or move a switch, within %s. Ctrl-C stops.", learn.Patience)))
	})
	switch {
	case ctx.Err() != nil:
		return nil, exitFailure
	case errors.Is(err, learn.ErrNothing):
		return nil, fmt.Errorf("%w within %s; %s", err, learn.Patience, unheard)
	case err != nil:
		return nil, err
	}
	a.err.sighting(seen)
	lines = seen.Rule(command)
	for _, line := range lines {
		a.out.line(plain(line))
	}
	return lines, nil
}

func (p *printer) sighting(seen learn.Sighting) {
	ev, t := seen.Event, newList("")
	t.add(bold("Event"), plain(string(ev.Name)))
	t.add(bold("Device"), plain(ev.Device))
	if ev.Name == event.ACPIOther {
		t.add(bold("Line"), plain(ev.Line))
	} else if len(ev.Fields) > 0 {
		t.add(bold("Fields"), plain(describeFields(ev.Fields)))
	}
	t.add(bold("Hold"), plain([...]string{
		learn.NoKey:          "it cannot be held: it is no key",
		learn.CanBeHeld:      "it can be held, so hold= works",
		learn.ReleasedAtOnce: "it cannot be held: its release came together with its press",
		learn.NotForUsers:    "a user's own rule cannot have hold=",
		learn.ACPIButton:     "it cannot be held: an ACPI button reports no release time",
	}[seen.Holding]))
	if ev.Name.IsKey() && ev.Name.Chord().Types() {
		t.add(bold("Note"), yellow("this key also types; grab=yes keeps its whole device from the desktop"))
	}
	if _, claimable := rules.ClaimFor(ev.Name); claimable {
		t.add(bold("Note"), yellow("logind may act on this too; exclusive=yes stops that"))
	}
	t.flush(p)
	p.line()
}

// learnAndSave finds what it can of the mistakes before anyone has to press a key.
func (a *app) learnAndSave(ctx context.Context, dir, name string, args []string) error {
	path := filepath.Join(dir, name)
	switch _, statErr := os.Lstat(path); {
	case !regexp.MustCompile(`^[A-Za-z0-9_-]+$`).MatchString(name):
		return usagef("bad name %q; a rule's name may hold only letters, digits, _ and -", name)
	case len(args) != 1:
		return usagef("--save needs one COMMAND after the NAME; put all of it in one pair of quotes")
	case statErr == nil:
		return fmt.Errorf("%s exists; choose another name, or remove it", path)
	}
	if err := learn.CheckCommand(args[0]); err != nil {
		return usageError{err}
	}
	if a.daemon.user {
		_ = os.MkdirAll(dir, 0o755) // The next test reports a failure.
	}
	if err := unix.Access(dir, unix.W_OK); err != nil {
		return fmt.Errorf("cannot write in %s: %w", dir, err)
	}
	lines, err := a.learnRule(ctx, args[0])
	if err != nil {
		return err
	}
	if err := writeNew(path, strings.Join(lines, "\n")+"\n"); err != nil {
		return err
	}
	a.err.line()
	a.err.line(plain("Saved as " + path + "."))
	return a.loadSaved(ctx, path)
}

// writeNew never replaces a file, and leaves no part of one for the daemon to load.
func writeNew(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}

func (a *app) loadSaved(ctx context.Context, path string) error {
	load, err := ask(ctx, &a.daemon, longCallTimeout, (*dbus.Client).Reload)
	if err != nil {
		return fmt.Errorf("the rule is saved, but not loaded: %w", err)
	}
	a.err.problems("", load.Problems)
	loaded, err := ask(ctx, &a.daemon, longCallTimeout, (*dbus.Client).Rules)
	if err != nil {
		return err
	}
	saved, _ := os.Stat(path)
	for _, rule := range loaded {
		if file, err := os.Stat(rule.File); err == nil && os.SameFile(file, saved) {
			a.err.line(green("The rule is loaded."))
			return nil
		}
	}
	return errors.New("the daemon has not loaded the rule: it has an error, or is in a folder that the daemon does not read")
}
