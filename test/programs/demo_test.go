package programs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDemo(t *testing.T) {
	r := parallel(t)
	demo, err := filepath.Abs(repository + "/test/demo/run")
	r.must(err)
	r.must(os.Mkdir(r.path("tmp"), 0o700))
	cmd := r.command(demo)
	cmd.Env = append(cmd.Env, "BIN="+bin, "TMPDIR="+r.path("tmp"))
	p := r.run(cmd, 0)
	r.contains(p.output(),
		"lid.close", "while=lid-closed", "Lid closed: I would dim", "Lid open: I would light", "skipped", "Volume up, says button/volumeup",
		"timed-out", "I got 3 words: hotkey $(echo oops)", "Reloaded, and on battery")
	equal(r, "runs of the power rule", 1, strings.Count(p.output(), "output  Power button"))
	equal(r, "standard error", "", p.log())
	left, err := os.ReadDir(r.path("tmp"))
	r.must(err)
	equal(r, "files left behind", 0, len(left))
}
