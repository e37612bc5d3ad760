// Package test holds the manual against the code. Its subfolders drive the built programs.
package test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

func pages(t *testing.T) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob("../docs/*.md")
	texts := map[string]string{}
	for _, path := range append(paths, "../README.md", "../CHANGELOG.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	return texts
}

func TestEveryRuleInTheManualLoads(t *testing.T) {
	block := regexp.MustCompile("(?ms)^```(acpid|devd|apmd|pwraction|pwrevents)\n(.*?)^```")
	seen := map[string]bool{}
	for page, text := range pages(t) {
		for _, match := range block.FindAllStringSubmatch(text, -1) {
			language, dir := match[1], t.TempDir()
			seen[language] = true
			in := func(name string) rules.Path { return rules.Path{Name: filepath.Join(dir, name), Optional: true} }
			paths := config.Config{EventsDir: in("none"), DevdConf: in("devd"), ApmdConf: in("apmd"), PwrActions: in("pwraction"), PwrEvents: in("pwrevents")}
			if language == "acpid" {
				paths.EventsDir = in(".")
			}
			if err := os.WriteFile(in(language).Name, []byte(match[2]), 0o600); err != nil {
				t.Fatal(err)
			}
			if set := paths.Load(nil); set.Problems.Failed() || (set.Len() == 0 && language != "pwrevents") {
				t.Errorf("%s: %d rules and %v from:\n%s", page, set.Len(), set.Problems, match[2])
			}
		}
	}
	if len(seen) != 5 {
		t.Errorf("the manual has examples only of %v", seen)
	}
}

func TestTheManualNamesEveryCondition(t *testing.T) {
	manual := pages(t)["../docs/rules.md"]
	for _, condition := range machine.Conditions() {
		if !strings.Contains(manual, "`"+string(condition)+"`") {
			t.Errorf("docs/rules.md lacks %s", condition)
		}
	}
}

// The architecture page names files and folders in backquotes, with a slash.
func TestThePathsOnTheArchitecturePageExist(t *testing.T) {
	path := regexp.MustCompile("`([a-z_]+/[a-z_/.]*)`")
	for _, match := range path.FindAllStringSubmatch(pages(t)["../docs/architecture.md"], -1) {
		if _, err := os.Stat("../" + match[1]); err != nil {
			t.Error(err)
		}
	}
}

func TestLinksLeadSomewhereAndTheREADMEListsEveryPage(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)[^)]*\)`)
	texts := pages(t)
	for page, text := range texts {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
		if name := strings.TrimPrefix(page, "../"); name != "README.md" && !strings.Contains(texts["../README.md"], "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}
