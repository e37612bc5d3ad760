package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

// ruleTexts has a file of each language, with a place for a command.
var ruleTexts = map[string]string{
	"rules/lid":   "on=lid.close\naction=%s\n",
	"devd.conf":   `notify 0 { action "%s"; };`,
	"devd/a.conf": `notify 0 { action "%s"; };`,
	"apmd.conf":   `apm_event NORMRESUME { exec "%s"; }`,
	"actions":     "resume:apm/normal-resume::!%s\n",
}

const brokenText = "on=\"{:\n"

// A site is the working folder with one rule file, loaded again and again.
type site struct {
	*testing.T
	file string
	cfg  Config
	set  *rules.Set
}

func inEachLanguage(t *testing.T, test func(*site)) {
	for file := range ruleTexts {
		t.Run(file, func(t *testing.T) { test(newSite(t, file)) })
	}
}

func newSite(t *testing.T, file string) *site {
	dir := t.TempDir()
	t.Chdir(dir)
	in := func(name string) rules.Path { return rules.Path{Name: filepath.Join(dir, name), Optional: true} }
	s := &site{T: t, file: file}
	s.cfg = Config{EventsDir: in("rules"), DevdConf: in("devd.conf"), ApmdConf: in("apmd.conf"), PwrActions: in("actions"), PwrEvents: in("events")}
	s.must(os.Mkdir("rules", 0o755), os.Mkdir("devd", 0o755))
	s.must(os.WriteFile("devd.conf", []byte(`options { directory "`+dir+`/devd"; };`), 0o644))
	s.writeRule("true old")
	s.load("true old", "")
	return s
}

func (s *site) must(errs ...error) {
	s.Helper()
	peertest.Must(s, errors.Join(errs...))
}

func (s *site) write(text string) {
	s.must(os.RemoveAll(s.file), os.WriteFile(s.file, []byte(text), 0o644))
}

func (s *site) writeRule(command string) { s.write(fmt.Sprintf(ruleTexts[s.file], command)) }

// load wants the command that is in force, and an error with the given cause or none.
func (s *site) load(wantCommand, wantError string) {
	s.Helper()
	s.set = s.cfg.Load(s.set)
	var command string
	for _, rule := range s.set.All() {
		command += rule.Plan.Steps[0].Describe(func(string) string { return "" })
	}
	problems := fmt.Sprint(s.set.Problems)
	if command != wantCommand || s.set.Problems.Failed() != (wantError != "") || !strings.Contains(problems, wantError) {
		s.Fatalf("got %q with %s, want %q with %q", command, problems, wantCommand, wantError)
	}
	if strings.Contains(problems, "last good") != (command != "" && wantError != "") {
		s.Errorf("%q is in force, but the problems are %s", command, problems)
	}
}

func TestWhatEveryUserCanWriteIsRefused(t *testing.T) {
	moveAndLink := func(s *site) {
		s.must(os.Mkdir("elsewhere", 0o755), os.Rename(s.file, "elsewhere/target"))
		target, err := filepath.Abs("elsewhere/target")
		s.must(err, os.Symlink(target, s.file))
	}
	for name, open := range map[string]func(*site){
		"the file":            func(s *site) { s.must(os.Chmod(s.file, 0o646)) },
		"its folder":          func(s *site) { s.must(os.Chmod(filepath.Dir(s.file), 0o777)) },
		"a folder on the way": func(s *site) { s.must(os.Chmod("..", 0o777)) },
		"a link's target":     func(s *site) { moveAndLink(s); s.must(os.Chmod("elsewhere/target", 0o666)) },
		"the target's folder": func(s *site) { moveAndLink(s); s.must(os.Chmod("elsewhere", 0o777)) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachLanguage(t, func(s *site) {
				s.writeRule("true new")
				open(s)
				s.load("true old", "every user can")
				s.load("true old", "chmod o-w")
				s.set = nil
				s.load("", "every user can")
				s.cfg.User = true
				s.load("true new", "")
				if changes := s.cfg.Changes(s.set); changes != nil {
					s.Errorf("a user's files have changed: %v", changes)
				}
			})
		})
	}
}

func TestAStickyFolderMayHoldANamedFileButIsNoRuleFolder(t *testing.T) {
	inEachLanguage(t, func(s *site) {
		s.writeRule("true new")
		s.must(os.Chmod(".", 0o777|fs.ModeSticky), os.Chmod("rules", 0o775), os.Chmod(s.file, 0o664))
		s.load("true new", "")
		if folder := filepath.Dir(s.file); folder != "." {
			s.writeRule("true newer")
			s.must(os.Chmod(folder, 0o777|fs.ModeSticky))
			s.load("true new", "every user can add rules")
			s.must(os.Remove(s.file))
			s.load("", "every user can add rules")
		}
	})
}

func TestAWritablePwreventsFileIsRefused(t *testing.T) {
	s := newSite(t, "actions")
	s.must(os.WriteFile("events", nil, 0o644), os.Chmod("events", 0o666))
	if problems := s.cfg.Load(nil).Problems; !problems.Failed() {
		t.Errorf("got %v, want an error", problems)
	}
}

func TestWhatIsTurnedOffStaysOff(t *testing.T) {
	for name, turnOff := range map[string]func(*site){
		"linked to null": func(s *site) { s.must(os.Remove(s.file), os.Symlink(os.DevNull, s.file)) },
		"emptied":        func(s *site) { s.write("") },
		"left blank":     func(s *site) { s.write("\n") },
		"removed":        func(s *site) { s.must(os.Remove(s.file)) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachLanguage(t, func(s *site) {
				s.write(brokenText)
				s.load("true old", "error")
				turnOff(s)
				s.load("", "")
				s.write(brokenText)
				s.load("", "error")
			})
		})
	}
}

func TestARestoredTextRunsOnlyIfItIsStillGood(t *testing.T) {
	inEachLanguage(t, func(s *site) {
		texts := s.set.GoodTexts()
		s.write(brokenText)
		s.set = rules.RestoredSet(texts)
		s.load("true old", "error")

		path, err := filepath.Abs(s.file)
		s.must(err)
		texts[path] = rules.GoodText{Text: texts[path].Text + "\n" + brokenText}
		s.set = rules.RestoredSet(texts)
		s.load("", "error")
	})
}

func TestALinkToAnotherUsersFileInAStickyFolderIsRefused(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	const stranger = 4242
	inEachLanguage(t, func(s *site) {
		s.writeRule("true new")
		target, err := filepath.Abs("sticky/target")
		s.must(err, os.Mkdir("sticky", 0o755), os.Chmod("sticky", 0o777|fs.ModeSticky), os.Rename(s.file, target), os.Symlink(target, s.file))
		s.load("true new", "")
		s.set = nil
		s.must(os.Chown(target, stranger, stranger))
		s.load("", "any user could have put there")
	})
}
