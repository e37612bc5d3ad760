package lockfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestOnlyALockOfRootOrOfTheDaemonsUserCounts(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	const stranger = 4242
	dir := t.TempDir()
	t.Chdir(dir)
	peertest.Must(t, errors.Join(
		os.WriteFile("own", nil, 0o644), os.WriteFile("theirs", nil, 0o644), os.WriteFile("original", nil, 0o644),
		os.Mkdir("own-folder", 0o755), os.Mkdir("their-folder", 0o755), os.WriteFile("their-folder/own", nil, 0o644),
		os.Symlink("own", "own-link"), os.Symlink("own", "their-link"), os.Symlink(".", "their-way"),
		os.Symlink("theirs", "to-theirs"), os.Symlink("their-link", "to-their-link"), os.Link("original", "hard-link"),
	))
	for _, name := range []string{"theirs", "their-folder", "their-link", "their-way"} {
		peertest.Must(t, os.Lchown(name, stranger, stranger))
	}
	for want, names := range map[finding][]string{
		absent:  {"none"},
		trusted: {"own", "own-folder", "own-link", "their-folder/own"},
		foreign: {"theirs", "their-folder", "their-link", "their-way/own", "to-theirs", "to-their-link", "hard-link"},
	} {
		for _, name := range names {
			path := filepath.Join(dir, name)
			if locks, ignored := New(path).Exists(), IsIgnored(path); locks != (want == trusted) || ignored != (want == foreign) {
				t.Errorf("%s: locks: %t, is ignored: %t", name, locks, ignored)
			}
		}
	}
}
