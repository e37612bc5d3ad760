package dbus

import (
	"context"
	"errors"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/report"
)

// A fileComparer is a Daemon that can compare its rules with their files.
type fileComparer interface {
	Files(ctx context.Context, privileged bool) (report.Files, error)
}

func (c *connection) files(in call) (results, error) {
	comparer, ok := c.server.daemon.(fileComparer)
	if !ok {
		return nil, refusal(unknownMethod, "this daemon does not compare its rule files")
	}
	return jsonResult(comparer.Files(c.ctx, isPrivileged(in.uid)))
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
