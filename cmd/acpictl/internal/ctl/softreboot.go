package ctl

import (
	"errors"

	"github.com/spf13/cobra"

	"acpid-ng/internal/task"
	"acpid-ng/service"
	"acpid-ng/units/systemd"
)

// forgetBootCommand is run by acpid-soft-reboot.service, once the daemon has stopped.
func forgetBootCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "forget-boot",
		Short:  "Stop the actions and the power targets, and remove the daemon's runtime folder",
		Hidden: true,
		Args:   noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			system := systemd.NewSystem()
			defer system.Close()
			err := system.Stop(cmd.Context(), task.UnitPrefix+"*.service", "acpid-ac.target", "acpid-battery.target")
			return errors.Join(err, service.RemoveSystemFolder())
		},
	}
}
