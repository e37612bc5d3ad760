package test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers are those of docs/architecture.md, the lowest first.
var layers = [][]string{
	{"internal/text", "internal/version", "internal/loop", "internal/peertest"},
	{"internal/event", "internal/machine", "internal/task", "internal/logging"},
	{"internal/kernel", "internal/systemd"},
	{"internal/source", "netlink"},
	{"rules"},
	{"internal/report"},
	{"units", "dbus"},
	{"service"},
	{"cmd", "test"},
}

func layerOf(importPath string) int {
	return slices.IndexFunc(layers, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(importPath+"/", "acpid-ng/"+folder+"/") })
	})
}

func TestNoImportRunsUpward(t *testing.T) {
	list, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(list)) {
		paths := strings.Fields(line)
		own := layerOf(paths[0])
		if own < 0 {
			t.Errorf("%s is in no layer", paths[0])
			continue
		}
		for _, imported := range paths[1:] {
			if layerOf(imported) > own {
				t.Errorf("%s imports %s, which is in a higher layer", paths[0], imported)
			}
		}
	}
}
