package daemonflags

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

// ServiceRules returns the rule flags that acpid.service would start with, and the file whose
// OPTIONS= gives them, if any. files are the unit's EnvironmentFile=, of which the last wins.
// With a problem, the flags are the defaults.
func ServiceRules(files []string) (cfg config.Config, from string, problems rules.Problems) {
	var options string
	for _, file := range files {
		text, err := os.ReadFile(file)
		if errors.Is(err, fs.ErrPermission) {
			problems.Fail(rules.Position{File: file}, "the service's options cannot be read: permission denied", "try it with sudo")
			return config.Default(), file, problems
		}
		// The unit passes over a file that systemd cannot read.
		if value, isSet := lookUpVariable(string(text), "OPTIONS"); isSet {
			options, from = value, file
		}
	}
	s, err := Parse(splitWords(options))
	if err != nil {
		problems.Fail(rules.Position{File: from}, fmt.Sprintf("the service cannot start: %v", err), "correct OPTIONS=; see acpid --help")
		return config.Default(), from, problems
	}
	for _, path := range s.paths() {
		// A service starts in the root folder.
		if *path != "" {
			*path = filepath.Join("/", *path)
		}
	}
	return s.Rules, from, nil
}
