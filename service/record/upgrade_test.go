package record

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
)

// releasedRecord is in the format of c11a4f7.
const releasedRecord = `{"Memory":{"State":{"lid_closed":true}},"States":{"Slept":7,"Rules":null}}
{"Tasks":{"1":{"Rule":{"File":"/etc/acpi/events/a","Name":"a"},"Name":"lid.close","Device":"bGlk","Line":"","Fields":{},"Audience":1,"Reading":0,"Due":5}}}
{"Tasks":{"2":{"Rule":{"File":"/etc/acpi/events/b","Name":"b"},"Name":"lid.close","Device":"bGlk","Line":"","Fields":{},"Audience":1,"Reading":0,"Due":6}}}
{"Tasks":{"1":null}}
`

func TestAReleasesRecordOpensWholeAfterARestartButNotAfterAStop(t *testing.T) {
	for name, c := range map[string]struct {
		hasStore, restarted bool
		ended               time.Duration
	}{
		"a crash":                     {true, true, time.Hour},
		"a restart of an idle daemon": {false, true, time.Second},
		"a stop":                      {false, false, time.Minute},
	} {
		dir := newRunDir(t)
		peertest.Must(t, os.WriteFile(filepath.Join(dir.Path, recordFile), []byte(releasedRecord), 0o600))
		peertest.Must(t, os.Chtimes(dir.Path, time.Time{}, time.Now().Add(-c.ended)))
		_, left := Open(dir, c.hasStore)
		whole := len(left.Tasks) == 1 && left.Tasks[0].Due == 6 && left.Memory.State.LidClosed
		if whole != c.restarted || left.Restarted != c.restarted || left.States.Slept != 7 || left.States.InDoubt {
			t.Errorf("after %s: got %+v", name, left)
		}
	}
}
