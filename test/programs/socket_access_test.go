package programs

import (
	"io/fs"
	"os"
	"strconv"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func (r *rig) wantAccess(mode fs.FileMode, gid int) {
	r.Helper()
	var socket syscall.Stat_t
	r.must(syscall.Stat(r.path("socket"), &socket))
	equal(r, "the socket's mode", mode, fs.FileMode(socket.Mode).Perm())
	equal(r, "the socket's group", gid, int(socket.Gid))
}

// otherGroup returns the test's own group if it may use no other.
func otherGroup() int {
	if os.Geteuid() == 0 {
		return peertest.Nobody
	}
	return os.Getegid()
}

func TestGroupAndModeApplyToAnInheritedSocket(t *testing.T) {
	r := parallel(t)
	socket := r.listen()
	r.must(os.Chmod(r.path("socket"), 0o662))
	serve := func(args ...string) *process {
		cmd := r.acpid(append(args, "-f")...)
		cmd.Stdin = socket
		return r.start(cmd).awaitLog(readyEntry).stop()
	}
	serve()
	r.wantAccess(0o662, os.Getegid())
	r.contains(serve("-g", "nonesuch", "-m", "0").log(), "is not in force", `no group "nonesuch"`)
	r.wantAccess(0, os.Getegid())
	serve("-g", strconv.Itoa(otherGroup()), "-m", "0660")
	r.wantAccess(0o660, otherGroup())
}

func TestOnlyAccessGivesBackWhatAFlagHadReplaced(t *testing.T) {
	r := parallel(t)
	r.listen()
	r.must(os.Chmod(r.path("socket"), 0o662))
	apply := func(args ...string) { r.run(r.acpid(append(args, "--only-access", r.path("socket"))...), 0) }
	apply("-g", strconv.Itoa(otherGroup()), "-m", "0660")
	r.wantAccess(0o660, otherGroup())
	apply("-m", "0600")
	r.wantAccess(0o600, os.Getegid())
	apply()
	r.wantAccess(0o662, os.Getegid())
	equal(r, "the note stays", false, r.exists("socket.access"))
	r.contains(r.run(r.acpid("--only-access", r.path("hold"), "-m", "0666"), 1).log(), "is not a socket")
}
