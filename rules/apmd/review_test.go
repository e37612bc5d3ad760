package apmd

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestListsThatNeverSleep(t *testing.T) {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"sleeps": "#!/bin/sh\nsync\nif true; then zzz; fi\n",
		"calls":  "#!/usr/bin/env bash\n" + folder + "/sleeps\n",
		"idle":   "#!/bin/sh\n# zzz\nsync\n" + folder + "/idle\n",
		"opaque": "#!/usr/bin/python3\n",
	} {
		if err := os.WriteFile(folder+"/"+name, []byte(text), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	if err := syscall.Mkfifo(folder+"/fifo", 0o755); err != nil {
		t.Fatal(err)
	}
	for want, statements := range map[string][]string{
		"": {
			`SUSPENDREQ {}`, `SUSPENDREQ { reject; }`, `SUSPENDREQ { reject; exec "apm -Z"; }`, `NORMRESUME { exec "sync"; }`,
			`SUSPENDREQ { exec "sync"; } apm_event SUSPENDREQ { exec "zzz"; }`, `SUSPENDREQ { exec "test -e /a || exec zzz"; }`,
			`SUSPENDREQ { exec "acpictl power hibernate || true"; }`, `SUSPENDREQ { exec "sh -c 'sync; apm -z'"; }`,
			`SUSPENDREQ { exec "DIR/sleeps"; }`, `SUSPENDREQ { exec "DIR/calls"; }`, `SUSPENDREQ { exec "DIR/opaque"; }`,
			`SUSPENDREQ { exec "unshare DIR/sleeps"; }`, `SUSPENDREQ { exec "unshare apm -z"; }`, `SUSPENDREQ { exec "sh DIR/sleeps"; }`,
			`SUSPENDREQ { exec "DIR/fifo"; }`, `SUSPENDREQ { exec "false && true; zzz"; }`, `SUSPENDREQ { exec "false &"; exec "zzz"; }`,
			`SUSPENDREQ { exec "$SLEEP"; }`, `SUSPENDREQ { exec "timeout 5 DIR/sleeps"; }`, `SUSPENDREQ { exec "a=$(zzz)"; }`,
			`SUSPENDREQ { exec "echo mem >/sys/power/state"; }`, `USERSUSPENDREQ { exec "true; systemctl suspend"; }`,
			`SUSPENDREQ { exec "/no/such || true"; exec "zzz"; }`, `SUSPENDREQ { exec "! false"; exec "exit 0"; exec "zzz"; }`,
			`SUSPENDREQ { exec "/no/rc.suspend apm suspend"; }`, `SUSPENDREQ { exec "sync && /no/sbin/zzz"; }`,
			`SUSPENDREQ { exec "[ -e /a ] || sync; acpiconf -s 3"; }`, `SUSPENDREQ { exec "exit 127"; exec "zzz"; }`,
		},
		"never calls zzz": {
			`SUSPENDREQ { exec "echo going down"; }`, `USERSUSPENDREQ { exec "sync && sync"; }`, `STANDBYREQ { exec "apm"; }`,
			`USERSTANDBYREQ, NORMRESUME { exec "echo zzz"; }`, `SUSPENDREQ { exec "sync # zzz"; }`, `SUSPENDREQ { exec "DIR/idle"; }`,
			`SUSPENDREQ { exec "sh DIR/idle"; }`, `SUSPENDREQ { exec "sync DIR DIR/fifo"; }`, `SUSPENDREQ { exec "sh -c 'echo a'"; }`,
		},
		"error: the list for SUSPENDREQ never calls zzz": {`SUSPENDREQ { exec "true; systemctl suspend"; }`},
		"warning: the list for SUSPENDREQ never reaches": {`SUSPENDREQ { exec "false"; exec "zzz"; }`, `SUSPENDREQ { exec "exit 1"; exec "zzz"; }`},
		"error: the list always fails":                   {`SUSPENDREQ { exec "if true; then zzz"; }`, `NORMRESUME { exec "sync"; exec "echo 'a"; }`},
	} {
		for _, statement := range statements {
			var got string
			set := load(t, "apm_event "+strings.ReplaceAll(statement, "DIR", folder))
			if refused := strings.HasPrefix(want, "error"); set.Problems.Failed() != refused || refused && set.Len() > 0 {
				t.Errorf("%s: %d rules, with %v", statement, set.Len(), set.Problems)
			}
			for _, problem := range set.Problems {
				if strings.HasPrefix(problem.Cause, "the list") {
					got += problem.String()
				}
			}
			if (got == "") != (want == "") || !strings.Contains(got, want) {
				t.Errorf("%s: got %q, want %q", statement, got, want)
			}
		}
	}
}
