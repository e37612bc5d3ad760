package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
)

const (
	// filesTimeout is short, since the answer is only a remark beside a command's own work.
	filesTimeout = 1500 * time.Millisecond
	// maxNamedFiles is how many files one warning names.
	maxNamedFiles = 5
)

// compareFiles asks the daemon which files differ from its rules, and words that as
// warnings. It has none if there is no daemon to ask, or one too old to tell.
func (a *app) compareFiles(ctx context.Context) (files report.Files, warnings []string) {
	once := a.daemon
	once.noRetry = true
	if _, err := once.chosenBus(); err != nil {
		return files, nil
	}
	files, err := ask(ctx, &once, filesTimeout, (*dbus.Client).Files)
	switch {
	case isDaemonGone(err), errors.Is(err, errors.ErrUnsupported), ctx.Err() != nil:
		return files, nil
	case err != nil:
		return files, []string{"cannot tell whether the rule files differ from what is loaded: " + err.Error()}
	}
	reload := "'" + a.daemon.command("acpictl", "reload") + "'"
	if a.daemon.flag.Changed {
		reload = "'acpictl reload --bus=" + a.daemon.bus.String() + "'"
	}
	var unloaded, broken []string
	for _, change := range files.Changes {
		if name := cmp.Or(change.File, "a file"); change.Kind == rules.Broken {
			broken = append(broken, name)
		} else {
			unloaded = append(unloaded, name+" was "+string(change.Kind))
		}
	}
	if len(unloaded) > 0 {
		warnings = append(warnings, "the rule files differ from what is loaded: "+firstFew(unloaded)+"; run "+reload)
	}
	if len(broken) > 0 {
		warnings = append(warnings, "an error keeps the last good version of "+firstFew(broken)+
			" in force, so what is loaded differs; "+reload+" shows the error, and loads the file once it is fixed")
	}
	return files, warnings
}

func firstFew(items []string) string {
	if len(items) > maxNamedFiles {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:maxNamedFiles], ", "), len(items)-maxNamedFiles)
	}
	return strings.Join(items, ", ")
}

// warnOfChanges writes to standard error, so that the output stays as scripts expect it.
func (a *app) warnOfChanges(ctx context.Context) {
	_, warnings := a.compareFiles(ctx)
	a.err.warnings(warnings...)
}

// followChanges warns at once and after each signal on eventC, but only of what is news.
// It returns when ctx ends.
func (a *app) followChanges(ctx context.Context, stderr *printer, eventC <-chan struct{}) {
	// The pause keeps a flood of events from becoming one of comparisons.
	const pause = time.Second
	var told []string
	for {
		if _, warnings := a.compareFiles(ctx); !slices.Equal(warnings, told) {
			stderr.warnings(warnings...)
			told = warnings
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		select {
		case <-eventC:
		case <-ctx.Done():
			return
		}
	}
}
