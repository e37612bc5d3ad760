package direct

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/godbus/dbus/v5"
	"go.uber.org/goleak"

	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func run(t *testing.T, job *units.Job) (string, units.Exit) {
	t.Helper()
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	byName := func(_ context.Context, who task.User) (units.Account, error) {
		return units.Account{Name: string(who)}, nil
	}
	runner, err := New(out, out, byName, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer runner.Close()
	process, err := runner.Start(t.Context(), job)
	if err != nil {
		t.Fatal(err)
	}
	exit := process.Wait(t.Context())
	text, _ := os.ReadFile(out.Name())
	return string(text), exit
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
	if out, _ := run(t, &units.Job{Script: `echo $(id -un) $USER; id -G | grep -cw 0`, User: "nobody"}); out != "nobody nobody\n0\n" {
		t.Errorf("the job printed %q", out)
	}
}
