package mounts

import (
	"fmt"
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

func FuzzParse(f *testing.F) {
	f.Add("1 2 3:4 / /a\\040 rw - t s rw\n")
	f.Add("\\777 \\04")
	f.Fuzz(func(t *testing.T, text string) {
		if n := len(parse(text)); n > strings.Count(text, "\n")+1 {
			t.Errorf("%d mounts", n)
		}
		escaped := text
		for _, c := range "\\ \t\n" {
			escaped = strings.ReplaceAll(escaped, string(c), fmt.Sprintf(`\%03o`, c))
		}
		if got := parse("1 2 3:4 / /" + escaped + " rw - t " + escaped + " rw\n"); len(got) != 1 || got[0].Point != "/"+text || got[0].Source != text {
			t.Errorf("%q reads back as %q", text, got)
		}
	})
}
