package test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

// `make install` rewrites these two paths. A lone semicolon would begin another command.
var ourCommand = regexp.MustCompile(`^[-+]*(/usr/sbin/acpid|/usr/bin/acpictl)( [^;\\]*)?$`)

func TestTheUnitsRunNoProgramButOurs(t *testing.T) {
	system, _ := filepath.Glob("../packaging/systemd/*.*")
	user, _ := filepath.Glob("../packaging/systemd/user/*")
	commands := 0
	for _, unit := range append(system, user...) {
		text, err := os.ReadFile(unit)
		peertest.Must(t, err)
		for line := range strings.Lines(string(text)) {
			key, command, _ := strings.Cut(strings.TrimSpace(line), "=")
			if !strings.HasPrefix(key, "Exec") {
				continue
			}
			commands++
			if !ourCommand.MatchString(command) {
				t.Errorf("%s has %s", unit, line)
			}
		}
	}
	if commands == 0 {
		t.Error("no command was found")
	}
}
