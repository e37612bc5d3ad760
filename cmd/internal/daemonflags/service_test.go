package daemonflags

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

func optionFiles(t *testing.T, texts ...string) (files []string) {
	for _, text := range texts {
		file := filepath.Join(t.TempDir(), "acpid")
		peertest.Must(t, os.WriteFile(file, []byte(text), 0o644))
		files = append(files, file)
	}
	return append(files, filepath.Join(t.TempDir(), "absent"))
}

// test/vm holds such spellings against systemd itself.
func TestServiceRulesReadsOptionsAsSystemdDoes(t *testing.T) {
	for want, texts := range map[string][]string{
		"/etc/acpi/events": {"", `#OPTIONS="-c /d"`, `export OPTIONS="-c /d"`, "OPTIONS=-c/d\nOPTIONS=", "A='\nOPTIONS=-c/d\n'"},
		"/d": {
			`OPTIONS="-lc /d"`, `OPTIONS=--confdir=/d`, ` OPTIONS = '--co d' `, "# it's\nOPTIONS=-c /d\r\nA=b", "OPTIONS=\"-l \\\n-c\n/d\"",
			"OPTIONS=-c \\\n/d", `OPTIONS="-c /" d`, `OPTIONS="-c /d`, `OPTIONS="-r '' -c ./d"`,
		},
		"/a b": {`OPTIONS="-c '/a b'"`, `OPTIONS="-c \"/a b\""`, `OPTIONS=-c "/a b"`, `OPTIONS='-c /a\ b'`, `OPTIONS=-c /a\\ b`},
	} {
		for _, text := range texts {
			cfg, _, problems := ServiceRules(optionFiles(t, text))
			if cfg.EventsDir.Name != want || problems != nil {
				t.Errorf("%q: got %q with %v, want %q", text, cfg.EventsDir.Name, problems, want)
			}
		}
	}
}

func TestTheLastFileThatSetsOptionsWins(t *testing.T) {
	files := optionFiles(t, "OPTIONS=-c /first", "OPTIONS=--apmd-conf /etc/apmd.conf", "OTHER=1")
	want := config.Default()
	want.ApmdConf = rules.Path{Name: "/etc/apmd.conf"}
	if got, from, _ := ServiceRules(files); !reflect.DeepEqual(got, want) || from != files[1] {
		t.Errorf("got %+v from %s", got, from)
	}
}

func TestOptionsThatStopTheServiceAreAnError(t *testing.T) {
	files := optionFiles(t, "OPTIONS=--nonsense")
	if _, _, problems := ServiceRules(files); !problems.Failed() || !strings.HasPrefix(problems[0].String(), files[0]) {
		t.Errorf("got %v", problems)
	}
}
