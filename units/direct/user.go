package direct

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"syscall"

	"acpid-ng/units"
)

// runAs sets a child's credentials, and returns the environment in which the
// user's programs find their home and session.
func runAs(account units.Account, attr *syscall.SysProcAttr) ([]string, error) {
	entry, err := user.Lookup(account.Name)
	if err != nil {
		return nil, fmt.Errorf("cannot run as %q: %w", account.Name, err)
	}
	groups, err := entry.GroupIds()
	if err != nil {
		return nil, fmt.Errorf("cannot list the groups of %q: %w", account.Name, err)
	}
	var ids []uint32
	for _, text := range append([]string{entry.Uid, entry.Gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("cannot run as %q: %w", account.Name, errors.Unwrap(err))
		}
		ids = append(ids, uint32(id))
	}
	if int(ids[0]) != os.Geteuid() {
		attr.Credential = &syscall.Credential{Uid: ids[0], Gid: ids[1], Groups: ids[2:]}
	}
	env := []string{"HOME=" + entry.HomeDir, "USER=" + entry.Username, "LOGNAME=" + entry.Username}
	runtimeDir := "/run/user/" + entry.Uid
	if _, err := os.Stat(runtimeDir); err == nil {
		env = append(env, "XDG_RUNTIME_DIR="+runtimeDir, "DBUS_SESSION_BUS_ADDRESS=unix:path="+runtimeDir+"/bus")
	}
	if account.Display != "" {
		env = append(env, "DISPLAY="+account.Display)
	}
	return env, nil
}
