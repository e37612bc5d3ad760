package devices

import (
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

func TestARenamedFolderMountsNothing(t *testing.T) {
	if !isolated(t) {
		return
	}
	dir := t.TempDir()
	sh(t, "mount -t tmpfs top "+dir+"; mount --make-private "+dir)
	defer sh(t, "umount --lazy "+dir)
	t.Chdir(dir)
	sh(t, "mkdir -p a/disk c/disk d; mount -t tmpfs outer a/disk; mkdir a/disk/sub; mount -t tmpfs inner a/disk/sub")
	w := newWatch(t, "source")
	m, err := openMounts(feed{w.Env(), event.FeedMounts}, ownMounts)
	peertest.Must(t, err)
	defer m.table.Close()

	// Each script falls between two readings of the table, so the kernel may reuse its IDs.
	for _, step := range []struct {
		script string
		want   []string
	}{
		{"mv a b", nil},
		{"mv b a; mount -o remount,bind,ro a/disk/sub", []string{"mount.change " + dir + "/a/disk/sub inner"}},
		{"mount --move a/disk c/disk", []string{
			"mount.remove " + dir + "/a/disk/sub inner", "mount.remove " + dir + "/a/disk outer",
			"mount.add " + dir + "/c/disk outer", "mount.add " + dir + "/c/disk/sub inner",
		}},
		{"mv c e; umount e/disk/sub", []string{"mount.remove " + dir + "/c/disk/sub inner"}},
		{"umount e/disk; rmdir e/disk; mount -t tmpfs outer d", []string{"mount.remove " + dir + "/e/disk outer", "mount.add " + dir + "/d outer"}},
	} {
		sh(t, step.script)
		peertest.Must(t, m.catchUp())
		equal(t, step.script, summaries(t, w.Take(), "source"), step.want)
	}
}
