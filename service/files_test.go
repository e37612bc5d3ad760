package service

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

func TestNamesInAClosedFolderAreHidden(t *testing.T) {
	closed := t.TempDir()
	below := filepath.Join(closed, "open")
	peertest.Must(t, os.Mkdir(below, 0o755))
	peertest.Must(t, os.Chmod(closed, 0o700))
	changes := []rules.Change{{File: "/etc/devd.conf"}, {File: closed + "/lid", Kind: rules.Added}, {File: below + "/lid"}}
	hideUnlisted(changes)
	if diff := cmp.Diff([]rules.Change{{File: "/etc/devd.conf"}, {Kind: rules.Added}, {}}, changes); diff != "" {
		t.Error(diff)
	}
}
