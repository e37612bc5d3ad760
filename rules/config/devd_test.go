package config

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spf13/pflag"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

func TestDevdFoldersStandInForTheDefaultFile(t *testing.T) {
	dir := t.TempDir()
	conf, other := filepath.Join(dir, "devd.conf"), filepath.Join(t.TempDir(), "devd.conf")
	cfg := Config{EventsDir: rules.Path{Optional: true}, DevdConf: rules.Path{Name: conf, Optional: true}, DevdFolders: []string{dir + "/absent", dir + "/devd"}}
	before := cfg.Load(nil)
	peertest.Must(t, os.Mkdir(dir+"/devd", 0o700))
	peertest.Must(t, os.WriteFile(dir+"/devd/a.conf", []byte(`notify 0 { action "true"; };`), 0o600))
	peertest.Must(t, os.WriteFile(other, nil, 0o600))
	if changes := cfg.Changes(before); len(changes) != 1 || changes[0].Kind != rules.Added {
		t.Errorf("the changes are %v", changes)
	}
	expect := func(what string, set *rules.Set, want int) {
		t.Helper()
		if set.Len() != want {
			t.Errorf("%s: %d rules, want %d", what, set.Len(), want)
		}
	}
	expect("no devd.conf", cfg.Load(nil), 1)
	expect("check PATH", cfg.LoadPaths([]string{other}, "", &pflag.FlagSet{}), 0)

	user, named := cfg, cfg
	user.User, named.DevdConf.Optional = true, false
	expect("a user's daemon", user.Load(nil), 0)
	expect("an absent --devd-conf", named.Load(nil), 0)

	peertest.Must(t, os.WriteFile(conf, nil, 0o600))
	set := cfg.Load(nil)
	expect("a devd.conf that names no folder", set, 0)
	if !slices.ContainsFunc(set.Problems, func(p rules.Problem) bool { return p.File == dir+"/devd" }) {
		t.Errorf("the unread folder draws %v", set.Problems)
	}
}
