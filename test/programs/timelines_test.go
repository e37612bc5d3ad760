package programs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	examplesFolder = "packaging/examples"
	timelineSuffix = ".timeline"
)

// inRepository returns an absolute path, since a rig's commands run in its own folder.
func (r *rig) inRepository(name string) string {
	r.Helper()
	path, err := filepath.Abs(filepath.Join(repository, name))
	r.must(err)
	return path
}

// readInRepository also makes `go test` see a change to the file, which it does not if only a child process reads it.
func (r *rig) readInRepository(name string) string {
	r.Helper()
	text, err := os.ReadFile(r.inRepository(name))
	r.must(err)
	return string(text)
}

func (r *rig) timelinesUnder(folder string) (names []string) {
	r.Helper()
	r.must(fs.WalkDir(os.DirFS(repository), folder, func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, timelineSuffix) {
			names = append(names, name)
		}
		return err
	}))
	if len(names) == 0 {
		r.Fatalf("%s has no timelines", folder)
	}
	return names
}

func TestTimelines(t *testing.T) {
	r := parallel(t)
	for _, folder := range []string{examplesFolder + "/timelines", "test/timelines"} {
		for _, name := range r.timelinesUnder(folder) {
			t.Run(strings.TrimPrefix(name, folder+"/"), func(t *testing.T) { playTimeline(parallel(t), name) })
		}
	}
}

func playTimeline(r *rig, name string) {
	if !strings.Contains(r.readInRepository(name), "\nexpect ") {
		r.Fatal("the timeline expects nothing, so it cannot fail")
	}
	player := r.start(r.command(program("acpictl"), "test", r.inRepository(name)))
	if status := player.finish(); status != 0 {
		r.Errorf("the exit status is %d, after this trace:\n%s", status, player.output())
	}
}

func TestEveryExampleHasATimeline(t *testing.T) {
	r := parallel(t)
	entries, err := os.ReadDir(r.inRepository(examplesFolder))
	r.must(err)
	for _, entry := range entries {
		if entry.IsDir() {
			continue
		}
		timeline := r.readInRepository(examplesFolder + "/timelines/" + entry.Name() + timelineSuffix)
		r.contains(timeline, "\nrules ../"+entry.Name())
	}
}

func TestTheManualsTimelinePrintsTheTraceShown(t *testing.T) {
	r := parallel(t)
	blocks := regexp.MustCompile("(?ms)^```\\w*\n(.*?)^```").FindAllStringSubmatch(r.readInRepository("docs/testing.md"), 2)
	if len(blocks) != 2 {
		t.Fatal("docs/testing.md does not begin with a command and its trace")
	}
	command := strings.ReplaceAll(blocks[0][1], "/usr/share/doc/acpid-ng/examples", r.inRepository(examplesFolder))
	equal(r, "the trace", blocks[1][1], r.run(r.command("sh", "-c", command), 0).output())
}
