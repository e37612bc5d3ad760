package ctl

import (
	"github.com/spf13/cobra"

	"acpid-ng/service"
)

// forgetBootCommand is run by acpid-soft-reboot.service, once the daemon has stopped.
func forgetBootCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "forget-boot",
		Short:  "Stop the actions and the power targets, and remove the daemon's runtime folder",
		Hidden: true,
		Args:   noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return service.ForgetBoot(cmd.Context())
		},
	}
}
