// Command acpictl checks and explains rules, and talks to a running acpid.
package main

import (
	"context"
	"os"

	"acpid-ng/cmd/acpictl/internal/ctl"
)

func main() {
	os.Exit(ctl.Main(context.Background(), os.Args, os.Stdout, os.Stderr))
}
