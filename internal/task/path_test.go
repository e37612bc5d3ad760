package task

import (
	"strings"
	"testing"
)

func TestSearchPath(t *testing.T) {
	for _, c := range []struct{ tools, own, want string }{
		{"", "", usualPath},
		{"", "/run/current-system/sw/bin", "/run/current-system/sw/bin:" + usualPath},
		{"/tools", "/own:/tools", "/tools:/own:" + usualPath},
		{"", ":.:bin:/own::/own/:/bad\xff:/new\nline", "/own:" + usualPath},
		{"", "/bin:/usr/sbin", "/bin:/usr/sbin:/usr/local/sbin:/usr/local/bin:/usr/bin:/sbin"},
	} {
		t.Setenv("PATH", c.own)
		if got := strings.Join(SearchPath(c.tools), ":"); got != c.want {
			t.Errorf("tools in %q and PATH=%q give %q, want %q", c.tools, c.own, got, c.want)
		}
	}
}
