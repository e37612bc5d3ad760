package mounts

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestParse(t *testing.T) {
	got := parse(`22 1 8:1 / / rw,relatime shared:1 master:2 - ext4 /dev/sda1 ro,errors=remount-ro
cut short
30 22 0:40 /sub /a\040-\040b\012\134 rw - tmpfs  rw,size=4k
`)
	want := []Mount{
		{ID: "22", Device: "8:1", Point: "/", Source: "/dev/sda1", Type: "ext4", Options: "ro,relatime,errors=remount-ro"},
		{ID: "30", Device: "0:40", Point: "/a - b\n\\", Type: "tmpfs", Options: "rw,size=4k"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAnOverlongLineHidesNoOtherMount(t *testing.T) {
	got := parse("1 2 3:4 / /a rw - overlay none lowerdir=" + strings.Repeat("/layer:", 10_000) + "\n5 2 3:6 / /b rw - tmpfs none rw\n")
	if len(got) == 0 || got[len(got)-1].Point != "/b" {
		t.Errorf("got %.100v", got)
	}
}
