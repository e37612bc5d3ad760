package ctl

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestWhatHidesAUnit(t *testing.T) {
	for name, c := range map[string]struct {
		setUp string
		want  []string
	}{
		"nothing":              {"true", nil},
		"a leftover":           {"echo old >etc/acpid.service", []string{"etc/acpid.service hides"}},
		"several":              {"echo old | tee etc/acpid.socket run/acpid.socket", []string{"etc/acpid.socket hides", "run/acpid.socket hides"}},
		"a dangling link":      {"ln -s gone etc/acpid.service", []string{"etc/acpid.service hides"}},
		"a mask":               {"ln -s /dev/null etc/acpid.service", []string{"etc/acpid.service masks"}},
		"an empty file":        {"touch run/acpid.socket", []string{"run/acpid.socket masks"}},
		"a link, as on NixOS":  {"ln -s ../own/acpid.service ../own/acpid.socket etc", nil},
		"ours comes first":     {"cp own/acpid.service etc; echo old >run/acpid.service", nil},
		"a drop-in":            {"mkdir etc/acpid.service.d; echo mine >etc/acpid.service.d/mine.conf", nil},
		"we are not installed": {"rm own/*; echo old >etc/acpid.service", nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			script := "mkdir own etc run; echo service >own/acpid.service; echo socket >own/acpid.socket; " + c.setUp
			if output, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			var got []string
			for _, warning := range hiddenUnits("own", []string{"etc", "run"}) {
				start, _, _ := strings.Cut(warning, " own/")
				got = append(got, start)
			}
			if !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
