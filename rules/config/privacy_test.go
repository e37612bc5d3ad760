package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

// A ruleFolder is a folder that all may read, with a path for each language.
type ruleFolder struct {
	t   *testing.T
	dir string
	set *rules.Set
}

func newRuleFolder(t *testing.T) *ruleFolder { return &ruleFolder{t: t, dir: peertest.PublicFolder(t)} }

func (f *ruleFolder) write(name string, mode os.FileMode, text string) {
	path := filepath.Join(f.dir, name)
	peertest.Must(f.t, os.MkdirAll(filepath.Dir(path), 0o755))
	peertest.Must(f.t, os.WriteFile(path, []byte(text), mode))
	peertest.Must(f.t, os.Chmod(path, mode))
}

// checkSecret reloads, and compares the names of the secret rules.
func (f *ruleFolder) checkSecret(want ...string) {
	f.t.Helper()
	in := func(name string) rules.Path { return rules.Path{Name: filepath.Join(f.dir, name), Optional: true} }
	cfg := Config{EventsDir: in("rules"), DevdConf: in("devd.conf"), ApmdConf: in("apmd.conf"), PwrActions: in("actions"), PwrEvents: in("events")}
	f.set = cfg.Load(f.set)
	var got []string
	for _, rule := range f.set.All() {
		if rule.Secret {
			got = append(got, rule.Name)
		}
		if rule.While != nil && rule.While.Undo.Secret != rule.Secret {
			f.t.Errorf("%s and its undo= differ", rule.Name)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		f.t.Errorf("secret rules (-want +got):\n%s\nproblems: %v", diff, f.set.Problems)
	}
}

// checkQuoted checks that the problems quote a word, and whether they do so to everyone.
func (f *ruleFolder) checkQuoted(word string, toAll bool) {
	f.t.Helper()
	quotes := func(p rules.Problem) bool { return strings.Contains(p.String(), word) }
	quotesToAll := func(p rules.Problem) bool { return quotes(p.Public("check")) }
	if !slices.ContainsFunc(f.set.Problems, quotes) || slices.ContainsFunc(f.set.Problems, quotesToAll) != toAll {
		f.t.Errorf("want %q quoted (to all: %t) in %+v", word, toAll, f.set.Problems)
	}
}

func TestAFileThatNotAllCanReadIsSecret(t *testing.T) {
	for _, c := range []struct{ file, rule, good, bad string }{
		{"rules/lid", "lid", "while=lid-closed\naction=true\nundo=true\n", "on=marker\naction=true\n"},
		{"devd.conf", "devd-1", `notify 0 { action "true"; };`, "marker"},
		{"apmd.conf", "apmd-SUSPENDREQ", "apm_event SUSPENDREQ { reject; }", "apm_event marker { reject; }"},
		{"actions", "fail", "fail:signal/PWR::!true", "fail:signal/PWR:marker:!true"},
	} {
		t.Run(c.rule, func(t *testing.T) {
			f := newRuleFolder(t)
			f.write(c.file, 0o644, c.good)
			f.checkSecret()
			f.write(c.file, 0o644, c.bad)
			f.checkSecret()
			f.checkQuoted("marker", true)
			f.write(c.file, 0o600, c.bad)
			f.checkSecret(c.rule)
			f.checkQuoted("marker", false)

			f.write(c.file, 0o600, c.good)
			f.checkSecret(c.rule)
			for _, broken := range []string{c.bad, c.bad, "\x00"} {
				f.write(c.file, 0o644, broken)
				f.checkSecret(c.rule)
			}
			f.write(c.file, 0o644, c.good)
			f.checkSecret()
		})
	}
}

func TestADevdFileThatUsesASecretVariableIsSecret(t *testing.T) {
	f := newRuleFolder(t)
	f.write("devd.conf", 0o644, fmt.Sprintf(`options { directory "%s/devd"; set open "ACPI"; }; notify 0 { action "echo $key"; };`, f.dir))
	f.write("devd/a.conf", 0o600, `options { set key "marker"; set bad "[[:marker:]]"; };`)
	f.write("devd/b.conf", 0o644, `notify 0 { match "system" "$k\`+"\n"+`ey"; action "true"; };`)
	f.write("devd/c.conf", 0o644, `notify 0 { match "system" "$open"; action "true"; }; # $key`)
	f.write("devd/d.conf", 0o644, `notify 0 { match "system" "$bad"; action "true"; };`)
	f.checkSecret("devd-1", "devd-b-1")
	f.checkQuoted("marker", false)
}

func TestAnOutrankedStatementIsNotToldASecretPriority(t *testing.T) {
	f := newRuleFolder(t)
	f.write("devd.conf", 0o644, fmt.Sprintf(`options { directory "%s/devd"; }; notify 0 { action "true"; };`, f.dir))
	f.write("devd/a.conf", 0o600, `notify 98765432101 { action "true"; };`)
	f.checkSecret("devd-a-1")
	if problems := fmt.Sprint(f.set.Problems); !strings.Contains(problems, "outranks") || strings.Contains(problems, "98765432101") {
		t.Error(problems)
	}
}

func TestPwractionIsSecretIfItsNamesAre(t *testing.T) {
	f := newRuleFolder(t)
	f.write("events", 0o600, "class marker 100\n")
	f.write("actions", 0o644, "fail:marke/on::!true\n")
	f.checkSecret("fail")
	f.checkQuoted("marker", false)
}

func TestAProblemThatHasNoTextToQuoteIsPublic(t *testing.T) {
	f := newRuleFolder(t)
	f.write("rules/lid.conf", 0o600, "on=lid.close\naction=true\n")
	peertest.Must(t, os.Symlink("none", filepath.Join(f.dir, "rules/link")))
	f.checkSecret()
	f.checkQuoted("skipped", true)
	f.checkQuoted("dangling", true)
}
