package ctl

import (
	"github.com/spf13/cobra"

	"acpid-ng/dbus"
)

func (a *app) reloadCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "reload",
		Short: "Make the daemon read its rules again",
		Long: `Make the daemon read its rule files again, and print their problems. Any
problem, even a warning, gives exit status 1; the good rules load all the same.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			load, err := ask(cmd.Context(), &a.daemon, longCallTimeout, (*dbus.Client).Reload)
			if err != nil {
				return err
			}
			a.printLoad(load, "loaded")
			if len(load.Problems) > 0 {
				return exitFailure
			}
			return nil
		},
	})
}
