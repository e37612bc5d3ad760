package ctl

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"go.uber.org/goleak"
)

// noBus keeps every test away from the buses of the machine that runs it.
const noBus = "unix:path=/nonexistent/bus"

var busVariables = []string{"DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS"}

type leakChecked struct{ *testing.M }

func (m leakChecked) Run() int {
	for _, name := range busVariables {
		if err := os.Setenv(name, noBus); err != nil {
			panic(err)
		}
	}
	forceMark = "/nonexistent/acpid-ng/forced-sleep"
	status := m.M.Run()
	if err := goleak.Find(); status == 0 && err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return status
}

func TestMain(m *testing.M) {
	optionFiles = "options"
	main := func() { os.Exit(Main(context.Background(), os.Args, os.Stdout, os.Stderr)) }
	testscript.Main(leakChecked{m}, map[string]func(){"acpictl": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		UpdateScripts:       os.Getenv("UPDATE") != "",
		Setup: func(env *testscript.Env) error {
			for _, name := range busVariables {
				env.Setenv(name, noBus)
			}
			// The race detector would otherwise sleep for a second at each exit.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Setenv("ACPID_PWR_EVENTS", filepath.Join(env.WorkDir, "events"))
			return nil
		},
	})
}
