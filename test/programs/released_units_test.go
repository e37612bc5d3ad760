package programs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// checkUnits looks among the unit files and their aliases.
func checkUnits(r *rig, promises []promise) {
	units := os.DirFS(filepath.Join(repository, "packaging/systemd"))
	found := map[string]bool{}
	r.must(fs.WalkDir(units, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		found[path] = true
		text, err := fs.ReadFile(units, path)
		for _, line := range splitLines(string(text)) {
			if alias, isAlias := strings.CutPrefix(line, "Alias="); isAlias {
				found[filepath.Join(filepath.Dir(path), alias)] = true
			}
		}
		return err
	}))
	r.wantAll(promises, found, "packaging/systemd has no such unit or alias")
}

// checkProgramText is for names that show only under systemd. It proves no more than that a built program still holds them.
func checkProgramText(r *rig, promises []promise) {
	for _, p := range promises {
		name, pattern, _ := strings.Cut(p.text, " ")
		built, err := os.ReadFile(program(name))
		r.must(err)
		if !regexp.MustCompile(pattern).Match(built) {
			r.broken(p, "the program does not hold that text")
		}
	}
}
