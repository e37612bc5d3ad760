package programs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// releasesFolder has a folder for each release. Its README describes the files.
const releasesFolder = "testdata/releases"

// nameChecks has the check for each list in a release's names folder.
var nameChecks = map[string]func(*rig, []promise){
	"commands.txt":        checkCommands,
	"arguments.txt":       checkArguments,
	"json-keys.txt":       checkJSONKeys,
	"bus.txt":             checkBusMembers,
	"units.txt":           checkUnits,
	"systemd-only.txt":    checkProgramText,
	"events.txt":          checkEvents,
	"variables.txt":       checkVariables,
	"acpid-rules.txt":     checkRulesIn("acpid"),
	"devd-rules.txt":      checkRulesIn("devd"),
	"apmd-rules.txt":      checkRulesIn("apmd"),
	"pwraction-rules.txt": checkRulesIn("pwraction"),
}

func TestReleasedNamesAreKept(t *testing.T) {
	r := parallel(t)
	lists := map[string][]promise{}
	for _, path := range r.released("names/*") {
		list := filepath.Base(path)
		if nameChecks[list] == nil {
			t.Errorf("no check reads %s", path)
		}
		lists[list] = append(lists[list], r.readPromises(path)...)
	}
	for list, check := range nameChecks {
		t.Run(list, func(t *testing.T) {
			if len(lists[list]) == 0 {
				t.Fatalf("no release has names/%s", list)
			}
			check(parallel(t), lists[list])
		})
	}
}

// A promise is one line of a release's frozen data.
type promise struct {
	path string
	line int
	text string
}

// released returns the paths that fit a pattern, in the folders of all releases.
func (r *rig) released(pattern string) []string {
	r.Helper()
	paths, err := filepath.Glob(filepath.Join(releasesFolder, "*", pattern))
	r.must(err)
	if len(paths) == 0 {
		r.Fatalf("no release in %s has %s", releasesFolder, pattern)
	}
	return paths
}

// readPromises leaves out comments and blank lines, and the blanks that align columns.
func (r *rig) readPromises(path string) (promises []promise) {
	r.Helper()
	data, err := os.ReadFile(path)
	r.must(err)
	for i, line := range strings.Split(string(data), "\n") {
		text := strings.Join(strings.Fields(line), " ")
		if text != "" && !strings.HasPrefix(text, "#") {
			promises = append(promises, promise{path, i + 1, text})
		}
	}
	return promises
}

// broken fails the test. now says what the programs do instead.
func (r *rig) broken(p promise, now string) {
	r.Helper()
	release, _, _ := strings.Cut(strings.TrimPrefix(p.path, releasesFolder+"/"), "/")
	r.Errorf("release %s had: %s\nbut now: %s\nKeep it working, or list the break in CHANGELOG.md and then change %s:%d.",
		release, p.text, strings.TrimSpace(now), p.path, p.line)
}

// wantAll reports each promise whose text is not among those found.
func (r *rig) wantAll(promises []promise, found map[string]bool, now string) {
	r.Helper()
	for _, p := range promises {
		if !found[p.text] {
			r.broken(p, now)
		}
	}
}

// finish waits for a process to end, and returns its exit status.
func (p *process) finish() int {
	p.rig.Helper()
	p.rig.await("the end of "+p.cmd.String(), func() bool {
		select {
		case <-p.exited:
			return true
		default:
			return false
		}
	})
	return p.cmd.ProcessState.ExitCode()
}
