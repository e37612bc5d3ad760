package ctl

import (
	"bytes"
	"os"
	"path/filepath"
)

// overridingDirs come before a package's units in systemd's search path, in this order.
var overridingDirs = []string{"/etc/systemd/system", runtimeUnitDir, "/usr/local/lib/systemd/system"}

const (
	runtimeUnitDir = "/run/systemd/system"
	startUnits     = "systemctl reenable acpid.service && systemctl restart acpid.socket acpid.service"
)

// unitWarnings names the files that systemd takes in place of the units that were installed with this
// program. The daemon cannot be the one to tell, since such a file may keep it from running.
func (a *app) unitWarnings() []string {
	program, err := os.Executable()
	if err != nil || a.rules.User {
		return nil
	}
	return hiddenUnits(filepath.Join(program, "../../lib/systemd/system"), overridingDirs)
}

// hiddenUnits has a twin for installations, check_units in packaging/service.sh.
func hiddenUnits(ownDir string, dirs []string) (warnings []string) {
	for _, unit := range []string{"acpid.service", "acpid.socket"} {
		own := filepath.Join(ownDir, unit)
		ownText, err := os.ReadFile(own)
		if err != nil {
			continue // This program is not installed.
		}
		for _, dir := range dirs {
			file := filepath.Join(dir, unit)
			if _, err := os.Lstat(file); err != nil {
				continue
			}
			text, err := os.ReadFile(file)
			if bytes.Equal(text, ownText) {
				break // It is our unit, or a link to it.
			}
			if err == nil && len(text) == 0 {
				warnings = append(warnings, file+" masks "+own+", so the daemon cannot start; to undo that, run '"+
					unmaskCommand(dir, unit)+" && "+startUnits+"'")
			} else {
				warnings = append(warnings, file+" hides "+own+", and with it the daemon's sandbox, reload or restart; "+
					"move it away, put your changes in a drop-in, and run '"+startUnits+"'")
			}
		}
	}
	return warnings
}

func unmaskCommand(dir, unit string) string {
	if dir == runtimeUnitDir {
		return "systemctl unmask --runtime " + unit
	}
	return "systemctl unmask " + unit
}
