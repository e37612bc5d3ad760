package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
)

func TestChanges(t *testing.T) {
	const (
		lid    = "on=lid.close\naction=true\n"
		broken = "on=lid.clsoe\naction=true\n"
		notify = `notify 0 { action "true"; };`
	)
	// An empty text removes the file.
	type files map[string]string
	for name, c := range map[string]struct {
		beforeReload, after files
		want                string
	}{
		"written again":      {nil, files{"rules/lid": lid}, ""},
		"backups and locks":  {nil, files{"rules/lid~": lid, "rules/.lid.swp": lid, "devd/a.conf.bak": notify}, ""},
		"edited":             {nil, files{"rules/lid": lid + "delay=1s\n"}, "lid edited"},
		"renamed":            {nil, files{"rules/lid": "", "rules/shut": lid}, "lid removed, shut added"},
		"devd's folder":      {nil, files{"devd/a.conf": notify + notify, "devd/b.conf": notify}, "a.conf edited, b.conf added"},
		"optional files":     {nil, files{"apmd.conf": "#", "actions": "#", "events": "#"}, "actions added, apmd.conf added, events added"},
		"last good in force": {files{"rules/lid": broken}, nil, "lid broken"},
		"mended":             {files{"rules/lid": broken}, files{"rules/lid": lid + "#"}, "lid edited"},
		"put back":           {files{"rules/lid": broken}, files{"rules/lid": lid}, ""},
		"never good":         {files{"rules/new": broken}, nil, ""},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			in := func(name string) rules.Path { return rules.Path{Name: filepath.Join(dir, name), Optional: true} }
			write := func(texts files) {
				for name, text := range texts {
					path := in(name).Name
					peertest.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
					if peertest.Must(t, os.WriteFile(path, []byte(text), 0o600)); text == "" {
						peertest.Must(t, os.Remove(path))
					}
				}
			}
			cfg := Config{EventsDir: in("rules"), DevdConf: in("devd.conf"), ApmdConf: in("apmd.conf"), PwrActions: in("actions"), PwrEvents: in("events")}
			write(files{"rules/lid": lid, "devd.conf": `options { directory "` + dir + `/devd"; };`, "devd/a.conf": notify})
			first := cfg.Load(nil)
			write(c.beforeReload)
			loaded := cfg.Load(first)
			write(c.after)
			var got []string
			for _, change := range cfg.Changes(loaded) {
				got = append(got, filepath.Base(change.File)+" "+string(change.Kind))
			}
			if strings.Join(got, ", ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
