package rundir

import (
	"errors"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"acpid-ng/internal/peertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t *testing.T, path string) *Dir {
	t.Helper()
	d, err := Open(path, slog.New(slog.DiscardHandler))
	peertest.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

// A box is a struct for any value.
type box[T any] struct{ Value T }

func newPath(t *testing.T) string { return filepath.Join(t.TempDir(), name) }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func TestBeside(t *testing.T) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	peertest.Must(t, errors.Join(err, os.Mkdir(root+"/run", 0o700), os.Symlink("run", root+"/link")))
	for _, c := range []struct{ variable, socket, want string }{
		{"", "/run/acpid.socket", "/run/acpid-ng"},
		{"", "/link/acpid.socket", "/run/acpid-ng"},
		{"", "/run/other", "/run/other.d"},
		{"", "/missing/other", "/missing/other.d"},
		{"/unit/acpid-ng", "/run/other", "/unit/acpid-ng"},
		{"/another-service", "/run/other", "/run/other.d"},
	} {
		t.Setenv("RUNTIME_DIRECTORY", "")
		if c.variable != "" {
			t.Setenv("RUNTIME_DIRECTORY", root+c.variable)
		}
		if got := Beside(root + c.socket); got != root+c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestOneDaemonAtATimeHasTheFolder(t *testing.T) {
	path := newPath(t)
	first := open(t, path)
	peertest.Must(t, Save(first, "state", box[int]{1}))
	second := open(t, path)
	if first.Path != path || second.Path == path || Read[box[int]](second, "state") != nil {
		t.Fatalf("they have %s and %s", first.Path, second.Path)
	}
	for _, private := range []string{path, path + "/lock", path + "/state", second.Path} {
		if info, err := os.Stat(private); err != nil || info.Mode()&0o077 != 0 {
			t.Errorf("%s is not private: %v, %v", private, info, err)
		}
	}
	peertest.Must(t, Save(second, "state", box[int]{2}))
	second.Close()
	if exists(second.Path) {
		t.Error("the temporary folder stays")
	}
	first.Close()
	if got := Read[box[int]](open(t, path), "state"); got == nil || got.Value != 1 {
		t.Errorf("the next daemon got %v", got)
	}
}

func TestAFolderThatCannotBeTrustedIsLeftAlone(t *testing.T) {
	withMode := func(mode fs.FileMode) func(string) error {
		return func(path string) error { return errors.Join(os.Mkdir(path, 0), os.Chmod(path, mode)) }
	}
	cases := map[string]func(path string) error{
		"no parent":          func(path string) error { return os.Remove(filepath.Dir(path)) },
		"a file":             func(path string) error { return os.WriteFile(path, nil, 0o600) },
		"a link":             func(path string) error { return os.Symlink(t.TempDir(), path) },
		"group may write":    withMode(0o770),
		"everyone may write": withMode(0o707),
	}
	if os.Geteuid() == 0 {
		cases["another user's"] = func(path string) error {
			return errors.Join(os.Mkdir(path, 0o700), os.Chown(path, peertest.Nobody, -1))
		}
	}
	for what, prepare := range cases {
		path := newPath(t)
		peertest.Must(t, prepare(path))
		if open(t, path).Path == path || exists(path+"/lock") {
			t.Errorf("%s: it was used", what)
		}
	}
	// This is the mode that systemd gives a RuntimeDirectory= by default.
	readable := newPath(t)
	peertest.Must(t, withMode(0o755)(readable))
	if open(t, readable).Path != readable {
		t.Error("a folder that others may only read was refused")
	}
}

func TestNoFolderAtAll(t *testing.T) {
	missing := t.TempDir() + "/missing"
	t.Setenv("TMPDIR", missing)
	if _, err := Open(missing+"/"+name, slog.Default()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestMark(t *testing.T) {
	d := open(t, newPath(t))
	for _, present := range []bool{false, true, true, false} {
		if err := d.Mark("mark", present); err != nil || exists(d.Path+"/mark") != present {
			t.Errorf("present=%v did not hold: %v", present, err)
		}
	}
}

func TestFirstOfBoot(t *testing.T) {
	path := newPath(t)
	start := func(what string, want bool) {
		t.Helper()
		d := open(t, path)
		defer d.Close()
		if got, err := d.FirstOfBoot(); got != want || err != nil {
			t.Errorf("after %s: got %v, %v", what, got, err)
		}
	}
	start("a boot", true)
	start("a restart", false)
	peertest.Must(t, os.WriteFile(path+"/boot", []byte("another boot's id\n"), 0o600))
	start("a boot that kept the folder", true)
	start("a restart", false)
	peertest.Must(t, os.RemoveAll(path))
	start("a soft-reboot", true)
}

func TestAFailedSaveKeepsTheLastValue(t *testing.T) {
	d := open(t, newPath(t))
	peertest.Must(t, errors.Join(Save(d, "state", box[float64]{123}), Save(d, "state", box[float64]{4})))
	if Save(d, "state", box[float64]{math.NaN()}) == nil {
		t.Error("saved what JSON cannot hold")
	}
	peertest.Must(t, os.Mkdir(d.Path+"/state.new", 0o700))
	if Save(d, "state", box[float64]{5}) == nil {
		t.Error("saved although the write failed")
	}
	if got := Read[box[float64]](d, "state"); got == nil || got.Value != 4 {
		t.Errorf("got %v", got)
	}
}

func TestADamagedFileIsIgnored(t *testing.T) {
	d := open(t, newPath(t))
	for _, text := range []string{"", "[1,", `[1,"two"]`} {
		peertest.Must(t, os.WriteFile(d.Path+"/state", []byte(text), 0o600))
		if got := Read[[]int](d, "state"); got != nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestLinks(t *testing.T) {
	d, names := open(t, newPath(t)), []string{"a", "b"}
	peertest.Must(t, errors.Join(os.Mkdir(d.Path+"/tools", 0o700), os.WriteFile(d.Path+"/tools/a", nil, 0o600)))
	for _, target := range []string{"/old", "/old", "/new"} {
		dir, err := d.Links("tools", target, names)
		peertest.Must(t, err)
		for _, link := range names {
			if got, err := os.Readlink(filepath.Join(dir, link)); got != target {
				t.Errorf("%s leads to %q, %v; want %s", link, got, err, target)
			}
		}
	}
	peertest.Must(t, os.MkdirAll(d.Path+"/tools/c/full", 0o700))
	for folder, link := range map[string]string{"lock": "a", "tools": "c"} {
		if _, err := d.Links(folder, "/new", []string{link}); err == nil {
			t.Errorf("%s/%s was made", folder, link)
		}
	}
}
