//go:build laptop

package vm

import (
	"embed"
	"io/fs"
	"os"
	"path"
	"strings"
	"testing"
)

//go:embed testdata/timelines
var timelineFiles embed.FS

const (
	timelinesDir = "testdata/timelines"
	// shortTimeline is the one for which CI has time.
	shortTimeline = "sleep.timeline"
)

func TestAShortTimelineHoldsOnBothMachines(t *testing.T) {
	playOnBothMachines(t, shortTimeline)
}

func TestLongTimelinesHoldOnBothMachines(t *testing.T) {
	files, err := fs.Glob(timelineFiles, timelinesDir+"/*.timeline")
	if err != nil || len(files) < 5 {
		t.Fatalf("the timelines are %q (error: %v), want at least five", files, err)
	}
	for _, file := range files {
		if name := path.Base(file); name != shortTimeline {
			t.Run(name, func(t *testing.T) { playOnBothMachines(t, name) })
		}
	}
}

// playOnBothMachines holds the made-up machine and the laptop to the same expectations, so that neither drifts from the other.
func playOnBothMachines(t *testing.T, name string) {
	l := setUp(t)
	copied := t.TempDir()
	l.must(os.CopyFS(copied, timelineFiles))
	file := path.Join(copied, timelinesDir, name)
	text, err := os.ReadFile(file)
	l.must(err)
	p := newPlayer(l, path.Dir(file))

	// The added lines are the made-up machine's expectNothingMore.
	l.run(`printf 'wait 1h\nexpect nothing\n' >>` + file)
	trace := l.run("acpictl test " + file)
	t.Cleanup(func() {
		if t.Failed() {
			history, _ := l.try("acpictl history")
			t.Logf("the made-up machine:\n%s\nthe laptop:\n%s", trace, history)
		}
	})
	for i, line := range splitLines(string(text)) {
		step, _, _ := strings.Cut(line, "#")
		if words := strings.Fields(step); len(words) > 0 {
			t.Logf("%s:%d: %s", name, i+1, step)
			p.play(words)
		}
	}
	p.expectNothingMore()
}
