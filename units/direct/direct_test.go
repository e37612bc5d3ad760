package direct

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/godbus/dbus/v5"
	"go.uber.org/goleak"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func runnerFor(t *testing.T, out *os.File) *Runner {
	byName := func(_ context.Context, who task.User) (units.Account, error) {
		return units.Account{Name: string(who)}, nil
	}
	runner := New(out, out, byName, slog.New(slog.DiscardHandler))
	t.Cleanup(runner.Close)
	return runner
}

// run gives the job a socket for its output, as the journal does.
func run(t *testing.T, job *units.Job) (string, units.Exit) {
	t.Helper()
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	peertest.Must(t, err)
	out, journal := os.NewFile(uintptr(ends[0]), "out"), os.NewFile(uintptr(ends[1]), "journal")
	defer journal.Close()
	runner := runnerFor(t, out)
	process, err := runner.Start(t.Context(), job)
	peertest.Must(t, errors.Join(err, out.Close()))
	exit := process.Wait(t.Context())
	runner.Close()
	text, _ := io.ReadAll(journal)
	return string(text), exit
}

func TestAJobAndItsChildrenMayOpenTheirStreamsByName(t *testing.T) {
	const script = "set -e; echo one >/dev/stderr; (while kill -0 $$ 2>/dev/null; do :; done; echo two >/dev/stdout) &"
	if out, exit := run(t, &units.Job{Script: script}); out != "one\ntwo\n" || exit != (units.Exit{}) {
		t.Errorf("the job printed %q and ended with %+v", out, exit)
	}
}

func TestAJobCannotEmptyTheLogFile(t *testing.T) {
	log, err := os.OpenFile(filepath.Join(t.TempDir(), "log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	peertest.Must(t, err)
	defer log.Close()
	process, err := runnerFor(t, log).Start(t.Context(), &units.Job{Script: "echo one; echo two >/dev/stderr"})
	peertest.Must(t, err)
	process.Wait(t.Context())
	peertest.Eventually(t, "both lines", func() bool {
		text, _ := os.ReadFile(log.Name())
		return string(text) == "one\ntwo\n"
	})
}

func TestAJobOutlivesALogFileThatTakesNoMore(t *testing.T) {
	log, err := os.OpenFile(filepath.Join(t.TempDir(), "log"), os.O_CREATE|os.O_RDONLY, 0o600)
	peertest.Must(t, err)
	defer log.Close()
	process, err := runnerFor(t, log).Start(t.Context(), &units.Job{Script: "seq 100000 && echo end"})
	peertest.Must(t, err)
	if exit := process.Wait(t.Context()); exit != (units.Exit{}) {
		t.Errorf("the job ended with %+v", exit)
	}
}

func TestAJobIsRefusedIfItCannotBeConfined(t *testing.T) {
	for name, c := range map[string]struct {
		value   dbus.Variant
		refused bool
	}{
		"ReadOnlyPaths":          {dbus.MakeVariant([]string{"/srv"}), true},
		"PrivateTmp":             {dbus.MakeVariant(true), true},
		"ProtectSystem":          {dbus.MakeVariant("full"), true},
		"Group":                  {dbus.MakeVariant("adm"), true},
		"MemoryDenyWriteExecute": {dbus.MakeVariant(true), true},
		"StateDirectory":         {dbus.MakeVariant([]string{"a"}), true},
		"PrivateIPC":             {dbus.MakeVariant(false), false},
		"ProtectHome":            {dbus.MakeVariant("no"), false},
		"CPUWeight":              {dbus.MakeVariant(uint64(20)), false},
	} {
		process, err := runnerFor(t, os.Stderr).Start(t.Context(), &units.Job{Properties: []task.Property{{Name: name, Value: c.value}}})
		if err == nil {
			process.Wait(t.Context())
		}
		if refused := err != nil && strings.Contains(err.Error(), name); refused != c.refused {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestPropertiesApplyToTheChildAlone(t *testing.T) {
	job := &units.Job{Script: `echo $(nice) $(umask) $(pwd) "$A"; kill -TERM $$`, Env: []string{"A=old", "A=new"}}
	job.Properties = []task.Property{
		{Name: "Nice", Value: dbus.MakeVariant(int32(19))},
		{Name: "UMask", Value: dbus.MakeVariant(uint32(0o027))},
		{Name: "WorkingDirectory", Value: dbus.MakeVariant("/etc")},
		{Name: "MemoryMax", Value: dbus.MakeVariant(uint64(1 << 20))},
	}
	before, _ := run(t, &units.Job{Script: "nice"})
	if out, exit := run(t, job); out != "19 0027 /etc new\n" || exit != (units.Exit{Status: 143}) {
		t.Errorf("the job printed %q and ended with %+v", out, exit)
	}
	if after, _ := run(t, &units.Job{Script: "nice"}); after != before {
		t.Errorf("the next job's nice value is %q, not %q", after, before)
	}
}

func TestAJobRunsAsItsUser(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can become another user")
	}
	if out, _ := run(t, &units.Job{Script: `echo $(id -un) $USER >/dev/stderr; id -G | grep -cw 0`, User: "nobody"}); out != "nobody nobody\n0\n" {
		t.Errorf("the job printed %q", out)
	}
}
