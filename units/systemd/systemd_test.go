package systemd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/systemd/worker/headstart"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func FuzzLauncher(f *testing.F) {
	f.Add("plain", "text")
	f.Add("caf\xe9 \\n \\0101 %s $(id) \n\n", "\uffff\ufdd0.")
	f.Add("it's \x81\x82\x88", "'\"\\")
	f.Add("", "\xff\\c")
	f.Fuzz(func(t *testing.T, value, arg string) {
		if strings.Contains(value+arg, "\x00") || len(value+arg) > 4096 {
			t.Skip()
		}
		script := `cat; printf '%s|%s|%s' "$V" "$1" "$#" # ` + strings.ReplaceAll(arg, "\n", "")
		job := &units.Job{Script: script, Args: []string{arg}, Env: []string{"V=" + value}}
		for _, input := range []string{string(launcher(job, "")), workerInput(job)} {
			if got := runShell(input, "-s"); got != value+"|"+arg+"|1 <nil>" {
				t.Errorf("from %q the script got %q", input, got)
			}
		}
		if got := runHeadStart(job); got != value+"|"+arg+"|1 <nil>" {
			t.Errorf("with a head start the script got %q", got)
		}
	})
}

func runShell(input string, args ...string) string {
	cmd := exec.Command(units.Shell, args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	return fmt.Sprintf("%s %v", output, err)
}

func TestAWorkersShellActsAsOneThatWasGivenTheScript(t *testing.T) {
	commands := filepath.Join(t.TempDir(), "commands")
	peertest.Must(t, os.WriteFile(commands, []byte("first\necho ran\n"), 0o600))
	for _, script := range []string{
		"", "# comment", "echo $0 $# $?", "exit 3", "false", "echo a; no-such-program", "true &", "echo a # }", `echo a\`,
		"cat <<END", "echo a\necho b", "set -e; false; echo a", "trap 'echo left' EXIT", "kill -KILL $$", "cat",
		"exec <" + commands + "; read -r line; echo $line", "local a=1; echo a",
	} {
		job, want := &units.Job{Script: script}, runShell("", "-c", script, units.Shell)
		if got := runShell(workerInput(job), "-s"); got != want {
			t.Errorf("%q gave %q, want %q", script, got, want)
		}
		if fitsSubshell(job) {
			if got := runHeadStart(job); got != want {
				t.Errorf("with a head start %q gave %q, want %q", script, got, want)
			}
		}
	}
}

func TestWhichScriptsFitASubshell(t *testing.T) {
	for script, want := range map[string]bool{
		"/etc/acpi/lid.sh close": true, "pkill -USR1 bar; rfkill toggle all": true, "pactl set-source-mute 0 toggle": true, "./a.sh $1": true,
		"echo $$ >pid": false, "echo ${$}": false, "ps $PPID": false, "trap 'kill 0' EXIT; a": false, "a;.\tb": false, "`eval $1`": false,
		"/bin/kill -KILL 0": false, "exec timeout 9 a": false, "a || return": false, "trap b TERM; a": false, "a\nb": false,
	} {
		if got := fitsSubshell(&units.Job{Script: script}); got != want {
			t.Errorf("%q gives %v", script, got)
		}
	}
}

// runHeadStart gives the job's output and status as runShell does.
func runHeadStart(job *units.Job) string {
	var output strings.Builder
	cmd := exec.Command(units.Shell, "-s")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(headstart.Input("", "", worker.Request{Job: "a", Input: workerInput(job)})), &output
	message, _ := cmd.Output()
	answer, err := worker.DecodeAnswer(message)
	if answer.Status != 0 {
		err = fmt.Errorf("exit status %d", answer.Status)
	}
	return fmt.Sprintf("%s %v", &output, err)
}

func TestAWorkerOfAnEarlierReleaseIsAskedInItsOwnWay(t *testing.T) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	peertest.Must(t, err)
	ours, theirs := os.NewFile(uintptr(ends[0]), "ours"), os.NewFile(uintptr(ends[1]), "theirs")
	defer ours.Close()
	defer theirs.Close()
	w := &workerUnit{conn: ours, inherited: true}
	peertest.Must(t, w.query("1f.7"))
	query := make([]byte, 64)
	if size, err := theirs.Read(query); string(query[:size]) != "1f.7\n" {
		t.Fatalf("the query is %q, %v", query[:size], err)
	}
	_, err = theirs.WriteString("1f.7 3 10 11 12 13 0")
	peertest.Must(t, err)
	if exit := w.newJob("1f.7", false).Wait(t.Context()); exit.Err != nil || exit.Status != 3 {
		t.Errorf("got %+v", exit)
	}
}

func TestOnlyOldWorkerSocketsAreRemoved(t *testing.T) {
	dir := t.TempDir()
	hourAgo := time.Now().Add(-time.Hour)
	for name, made := range map[string]time.Time{"acpid-worker-old": hourAgo, "acpid-worker-new": time.Now(), "other": hourAgo} {
		path := filepath.Join(dir, name)
		peertest.Must(t, errors.Join(os.WriteFile(path, nil, 0o600), os.Chtimes(path, made, made)))
	}
	(&Runner{own: newManager(dir+privateSocket, 0)}).UseWorkers("", nil)
	if left, _ := fs.Glob(os.DirFS(dir), "*"); strings.Join(left, " ") != "acpid-worker-new other" {
		t.Errorf("%q are left", left)
	}
}

func TestUnitNames(t *testing.T) {
	for rule, want := range map[string]string{
		"lid-1_a":                "acpid-action-lid-1_a-7.service",
		"a@b/c é\xff":            "acpid-action-a_b_c___-7.service",
		strings.Repeat("x", 300): "acpid-action-" + strings.Repeat("x", maxRuleInName) + "-7.service",
	} {
		if got := unitName(&units.Job{Rule: rule}, "7", host{}); got != want {
			t.Errorf("rule %q gives %q, want %q", rule, got, want)
		}
	}
}

func TestOnlyAUsersUnitNameTellsAUID(t *testing.T) {
	for who, want := range map[task.User]string{"": "", "someone": "1000"} {
		name := unitName(&units.Job{Rule: "a.uid5-b.uid6", User: who}, "1f.7.2", host{uid: 1000})
		if got := task.MarkedUID(name); got != want {
			t.Errorf("%s gives the uid %q, want %q", name, got, want)
		}
	}
}

func TestAnUnreadableStartTimeIsNow(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	u := &unit{manager: newManager(filepath.Join(t.TempDir(), "absent"), 0), name: "a.service"}
	if age := u.age(ctx); age != 0 {
		t.Errorf("the unit is taken to be %v old", age)
	}
}
