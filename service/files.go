package service

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/kernel/pathwalk"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
)

// comparePatience bounds what a slow or dead file system adds to a call.
const comparePatience = time.Second

// comparisons run one at a time, so that callers cannot pile them up.
var comparisons bounded.Caller[[]rules.Change]

// Files compares in the daemon, since the caller may not be able to read the files.
func (a api) Files(ctx context.Context, privileged bool) (report.Files, error) {
	set, err := askLoop(ctx, a, func() *rules.Set {
		set, _ := a.dispatcher.Rules()
		return set
	})
	if err != nil {
		return report.Files{}, err
	}
	paths := &a.Options.Rules
	changes, err := comparisons.Call("", comparePatience, func() ([]rules.Change, error) {
		changes := paths.Changes(set)
		if !privileged {
			hideUnlisted(changes)
		}
		return changes, nil
	})
	if err != nil {
		return report.Files{}, fmt.Errorf("reading them takes over %s", comparePatience)
	}
	return report.Files{Settings: paths.Settings(set), Changes: changes}, nil
}

// hideUnlisted removes the names of the files whose folder is not open to all.
func hideUnlisted(changes []rules.Change) {
	var walker pathwalk.Walker
	for i := range changes {
		if !rules.AllMayRead(&walker, filepath.Dir(changes[i].File)) {
			changes[i].File = ""
		}
	}
}
