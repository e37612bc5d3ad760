package ctl

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/systemd/power"
)

// sleepFailure says why a sleep's job failed. Only the journal has the kernel's error for a hibernation.
func sleepFailure(ctx context.Context, way power.Way, began time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, journalTimeout)
	defer cancel()
	// Only root may sync, and others may see none of these lines.
	_ = exec.CommandContext(ctx, "journalctl", "--sync").Run()
	since := fmt.Sprintf("--since=@%d.%06d", began.Unix(), began.Nanosecond()/1000)
	errorsOf := func(matches ...string) []string {
		options := []string{"--quiet", "--boot", "--priority=err", "--output=cat", since}
		lines, _ := exec.CommandContext(ctx, "journalctl", append(options, matches...)...).Output()
		return strings.FieldsFunc(string(lines), func(r rune) bool { return r == '\n' })
	}
	causes := slices.Compact(errorsOf("SYSLOG_IDENTIFIER=systemd-sleep", "_UID=0"))
	kernel := errorsOf("_TRANSPORT=kernel")
	if i := slices.IndexFunc(kernel, func(line string) bool { return strings.Contains(line, "PM: ") || strings.HasPrefix(line, "Freezing ") }); i >= 0 {
		causes = append(causes, "the kernel says: "+kernel[i])
	}
	if len(causes) == 0 {
		return fmt.Errorf("%s failed; see 'journalctl -u %[1]s'", way.Service())
	}
	return fmt.Errorf("%s failed: %s", way.Service(), strings.Join(causes, "; "))
}
