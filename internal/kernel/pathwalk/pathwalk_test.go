package pathwalk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestWalk(t *testing.T) {
	top, err := filepath.EvalSymlinks(t.TempDir())
	peertest.Must(t, err)
	t.Chdir(top)
	peertest.Must(t, os.MkdirAll("a/b", 0o755))
	peertest.Must(t, os.WriteFile("a/file", nil, 0o644))
	for link, target := range map[string]string{"deep": "a/b", "a/b/up": "../file", "absolute": top + "/a/", "loop": "loop/x", "dangling": "a/none"} {
		peertest.Must(t, os.Symlink(target, link))
	}
	var w Walker
	for _, c := range []struct {
		path, want string
		err        error
	}{
		{"a//file", "a a/file", nil},
		{"a/b/", "a a/b", nil},
		{"deep/../file", "deep a a/b a a/file", nil},
		{"a/b/up", "a a/b a/b/up a a/b a a/file", nil},
		{top + "/absolute/file", "absolute a a/file", nil},
		{"dangling", "dangling a", fs.ErrNotExist},
		{"loop", strings.Repeat("loop ", maxLinks) + "loop", syscall.ELOOP},
	} {
		way, err := w.Walk(c.path)
		var got []string
		for _, entry := range way {
			if name, inside := strings.CutPrefix(entry.Path, top+"/"); inside {
				got = append(got, name)
			}
		}
		if strings.Join(got, " ") != c.want || way[0].Path != "/" || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q and %v, want %q and %v", c.path, got, err, c.want, c.err)
		}
	}
}
