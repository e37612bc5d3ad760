package service

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"acpid-ng/service/clients"
)

// PrepareSocket applies -g and -m to a socket unit's socket. The unit runs it outside the
// sandbox, which forbids chown. Where a flag has gone, the socket's own setting comes back.
func PrepareSocket(opts clients.Options) error {
	note := opts.Path + ".access"
	text, _ := os.ReadFile(note)
	if text == nil && !opts.SetsAccess() {
		return nil
	}
	original, err := clients.AccessOf(opts.Path)
	if err != nil {
		return err
	}
	var noted clients.Access
	if json.Unmarshal(text, &noted) == nil && noted.Device == original.Device && noted.Inode == original.Inode {
		original = noted
	}
	if !opts.SetsAccess() {
		return errors.Join(clients.SetAccess(opts, original), os.RemoveAll(note))
	}
	text, err = json.Marshal(original)
	return errors.Join(err, os.WriteFile(note, text, 0o600), clients.SetAccess(opts, original))
}

// applyInheritedAccess applies -g and -m to an inherited socket, unless PrepareSocket has. A failure
// does not stop the daemon, which the power button needs, but stays in the log and the status.
func (d *daemon) applyInheritedAccess(address string) {
	opts := d.Socket
	opts.Path = address
	if !opts.SetsAccess() {
		return
	}
	now, err := clients.AccessOf(address)
	if err == nil {
		err = clients.SetAccess(opts, now)
	}
	if err != nil {
		d.socketWarning = fmt.Sprintf("-g or -m is not in force on the inherited socket: %v; correct OPTIONS=, or set SocketGroup= and SocketMode= in acpid.socket", err)
		d.log.Error(d.socketWarning)
	}
}
