// Package programs tests the built programs from outside. Each daemon runs its
// actions directly, on files and sockets of the test's own.
package programs

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

const repository = "../.."

// recorder notes its arguments in one write, each in brackets.
const recorder = `#!/bin/sh
line=
for word; do line="${line}[$word]"; done
printf '%s\n' "$line" >>"$T/calls"
`

// holder runs for as long as the rig's hold file exists, so it outlives no test.
const holder = `#!/bin/sh
while [ -e "$T/hold" ]; do sleep 0.05; done
`

// bin holds the three programs, record and hold.
var bin string

func TestMain(m *testing.M) {
	status, err := buildAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

func buildAndRun(m *testing.M) (status int, err error) {
	if bin, err = os.MkdirTemp("", "acpid-bin"); err != nil {
		return 1, err
	}
	defer func() { _ = os.RemoveAll(bin) }()
	// acpictl finds the service's OPTIONS= in the rig, not in this machine's /etc.
	const ownOptions = "-ldflags=-X=acpid-ng/cmd/acpictl/internal/ctl.optionFiles=options"
	args := []string{"build", "-buildvcs=false", ownOptions, "-o", bin + "/"}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "acpid-ng/cmd/...")...).CombinedOutput(); err != nil {
		return 1, fmt.Errorf("cannot build the programs: %w\n%s", err, output)
	}
	for name, script := range map[string]string{"record": recorder, "hold": holder} {
		if err := os.WriteFile(program(name), []byte(script), 0o755); err != nil {
			return 1, err
		}
	}
	return m.Run(), nil
}

func program(name string) string { return filepath.Join(bin, name) }

// dependOnSources keeps `go test` from reusing a result after the programs have
// changed: it notes only the folders that a running test reads.
var dependOnSources = sync.OnceFunc(func() {
	_ = filepath.WalkDir(repository, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != repository && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
})
