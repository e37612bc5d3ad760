package ctl

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
)

// startBus starts a private bus that stands for both the system's and the session's.
func startBus(t *testing.T) {
	t.Helper()
	program := peertest.NeedTool(t, "dbus-daemon")
	folder := filepath.Dir(peertest.SocketPath(t))
	config := filepath.Join(folder, "bus.conf")
	if err := os.WriteFile(config, []byte(`<busconfig><listen>unix:path=`+folder+`/socket</listen><policy context="default">
		<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), program, "--nofork", "--print-address", "--config-file", config)
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	address, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range busVariables {
		t.Setenv(name, strings.TrimSpace(address))
	}
	for _, name := range []string{busVariable, "ACPID_TASK", "PWRD_PID"} {
		t.Setenv(name, "")
	}
	t.Setenv("ACPID_PWR_EVENTS", filepath.Join(folder, "absent"))
}

// A scriptedDaemon gives set answers, and notes the calls that would change something.
type scriptedDaemon struct {
	status  report.Status
	rules   []report.Rule
	history []report.Record
	reload  report.Reload
	tasks   int
	veto    string
	failure error
	hung    bool

	notes
}

// notes is text that goroutines share.
type notes struct {
	mu   sync.Mutex
	text strings.Builder
}

func (n *notes) Write(p []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.text.Write(p)
}

func (n *notes) String() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.text.String()
}

func (d *scriptedDaemon) Status(ctx context.Context, _ bool) (report.Status, error) {
	if d.hung {
		<-ctx.Done()
	}
	return d.status, nil
}

func (d *scriptedDaemon) Rules(context.Context, bool) ([]report.Rule, error) { return d.rules, nil }
func (d *scriptedDaemon) Reload(context.Context) (report.Reload, error)      { return d.reload, nil }

func (d *scriptedDaemon) History(context.Context, bool) ([]report.Record, error) {
	return d.history, d.failure
}

const injectedSequence = 2

func (d *scriptedDaemon) Inject(_ context.Context, text string, fields event.Fields) (uint64, error) {
	fmt.Fprintln(d, "inject", text, fields)
	return injectedSequence, nil
}

func (d *scriptedDaemon) Deliver(_ context.Context, address, text string) (int, error) {
	fmt.Fprintln(d, "deliver", address, text)
	return d.tasks, nil
}

func (d *scriptedDaemon) Sleep(_ context.Context, task, kind string) error {
	fmt.Fprintln(d, "sleep", task, kind)
	return d.failure
}

func (d *scriptedDaemon) AskSleep(context.Context) (bool, string, error) {
	return d.veto == "", d.veto, d.failure
}

func (*scriptedDaemon) Files(context.Context, bool) (report.Files, error)         { return report.Files{}, nil }
func (*scriptedDaemon) Switches(context.Context) ([]*event.Event, error)          { return nil, nil }
func (*scriptedDaemon) PlanSleep(context.Context, report.SleepPlan) (bool, error) { return false, nil }
func (*scriptedDaemon) PrepareSleep(context.Context, string) error                { return nil }
func (*scriptedDaemon) EndSleep(context.Context, string) (string, error)          { return "", nil }

func (d *scriptedDaemon) WatchDevices(on bool) { fmt.Fprintln(d, "devices", on) }

// serve puts the daemon on the private bus, until stop is called or the test ends.
func serve(t *testing.T, d *scriptedDaemon) (server *dbus.Server, stop func()) {
	t.Helper()
	server = dbus.NewServer(dbus.Session, d, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { server.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	if err := server.AwaitFirstAttempt(ctx); err != nil {
		t.Fatal(err)
	}
	return server, stop
}

// run runs a command line of blank-separated words, and checks its exit status.
func run(t *testing.T, wantStatus int, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if status := Main(t.Context(), strings.Fields(line), &out, &errs); status != wantStatus {
		t.Errorf("%s: exit status %d, want %d\n%s%s", line, status, wantStatus, &out, &errs)
	}
	return out.String(), errs.String()
}
