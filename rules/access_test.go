package rules

import (
	"os"
	"testing"

	"acpid-ng/internal/kernel/pathwalk"
	"acpid-ng/internal/peertest"
)

func TestAllMayRead(t *testing.T) {
	top := peertest.PublicFolder(t)
	t.Chdir(top)
	for folder, mode := range map[string]os.FileMode{"open": 0o755, "unlisted": 0o711, "closed": 0o700, "no-group": 0o705} {
		peertest.Must(t, os.MkdirAll(folder+"/below", 0o755))
		write(t, folder+"/file", "")
		write(t, folder+"/below/file", "")
		peertest.Must(t, os.Chmod(folder, mode))
	}
	for file, mode := range map[string]os.FileMode{"owner": 0o600, "group": 0o640, "others": 0o604} {
		write(t, file, "")
		peertest.Must(t, os.Chmod(file, mode))
	}
	for link, target := range map[string]string{
		"to-open": "open/file", "absolute": top + "/open/file", "to-owner": "owner", "to-closed": top + "/closed/file",
		"closed/out": "../open/file", "through-closed": "closed/out", "deep": "closed/below", "loop": "loop", "dangling": "none",
	} {
		peertest.Must(t, os.Symlink(target, link))
	}
	var walker pathwalk.Walker
	for path, want := range map[string]bool{
		"open": true, "open/file": true, "unlisted/file": true, "to-open": true, "absolute": true, "open/../open//file": true,
		"unlisted": false, "closed/file": false, "closed/below/file": false, "no-group/file": false, "closed/../open/file": false,
		"owner": false, "group": false, "others": false, "none": false,
		"to-owner": false, "to-closed": false, "closed/out": false, "through-closed": false, "deep/file": false,
		"deep/../open/file": false, "loop": false, "dangling": false,
	} {
		for _, path := range []string{path, top + "/" + path} {
			if got := AllMayRead(&walker, path); got != want {
				t.Errorf("all may read %s: %t", path, got)
			}
		}
	}
}
