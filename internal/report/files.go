package report

import (
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

// Files tells where the daemon's rules come from, and which files are no longer as it loaded them.
type Files struct {
	Settings []config.Setting `json:"settings"`
	// A change has no File if the caller may not list its folder.
	Changes []rules.Change `json:"changes"`
}
