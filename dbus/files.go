package dbus

import (
	"context"
	"errors"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/report"
)

func (c *connection) files(in call) (results, error) {
	return jsonResult(c.server.daemon.Files(c.ctx, isPrivileged(in.uid)))
}

// Files returns the daemon's rule flags, and the files that differ from what it has loaded.
// The error is errors.ErrUnsupported for an older daemon, or under its bus policy.
func (c *Client) Files(ctx context.Context) (report.Files, error) {
	files, err := callJSON[report.Files](ctx, c, "Files")
	if errors.Is(err, ErrDenied) || link.ErrorName(err) == unknownMethod {
		err = errors.ErrUnsupported
	}
	return files, err
}
