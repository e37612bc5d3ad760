package devices

import (
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

func TestMountsAreTheHosts(t *testing.T) {
	if !isolated(t) {
		return
	}
	host := exec.Command("cat")
	host.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	input, err := host.StdinPipe()
	peertest.Must(t, err)
	peertest.Must(t, host.Start())
	defer func() { _, _ = input.Close(), host.Wait() }()
	onHost := fmt.Sprintf("nsenter --mount --target %d ", host.Process.Pid)

	dir := t.TempDir()
	w := newWatch(t, "source", "fstype")
	m, err := openMounts(feed{w.Env(), event.FeedMounts}, fmt.Sprintf("/proc/%d/mountinfo", host.Process.Pid))
	peertest.Must(t, err)
	stop := sourcetest.Start(t, m)

	sh(t, "mount -t tmpfs sandbox "+dir)
	defer sh(t, "umount "+dir)
	w.after(onHost+"mount -t tmpfs 'my disk' "+dir, "mount.add "+dir+" my disk tmpfs")
	w.after(onHost+"mkdir '"+dir+"/a b'; "+onHost+"mount -t ramfs in '"+dir+"/a b'", "mount.add "+dir+"/a b in ramfs")

	sh(t, onHost+"mount -o remount,bind,ro "+dir)
	ev := w.Next()
	equal(t, "remount", summary(t, ev), "mount.change "+dir)
	equal(t, "read-only", strings.HasPrefix(ev.Fields["options"], "ro,"), true)
	equal(t, "what everyone sees", summary(t, ev.Public(), "mount_point", "source", "options"), "mount.change ")

	w.after(onHost+"umount --lazy "+dir, "mount.remove "+dir+"/a b in ramfs", "mount.remove "+dir+" my disk tmpfs")
	stop()
	equal(t, "further events", len(w.Take()), 0)
}
