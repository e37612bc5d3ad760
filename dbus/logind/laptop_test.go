//go:build laptop

package logind

import (
	"errors"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/systemd/notify"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/rules"
)

func shell(t *testing.T, command string) string {
	t.Helper()
	out, err := exec.Command("sh", "-ec", command).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", command, err, out)
	}
	return strings.TrimSpace(string(out))
}

func blocked(t *testing.T) string {
	return shell(t, "busctl get-property "+service+" "+managerPath+" "+managerIface+" BlockInhibited")
}

func TestLaptopClaims(t *testing.T) {
	peertest.NeedGuest(t)
	const setting = "/etc/systemd/logind.conf.d/zz-test.conf"
	shell(t, "printf '[Login]\\nHandleHibernateKey=lock\\nHandleRebootKey=lock\\n' >"+setting+"; systemctl restart systemd-logind")
	t.Cleanup(func() { shell(t, "rm "+setting+"; systemctl reset-failed; systemctl restart systemd-logind") })
	f := run(t)
	awaitHandled := func(want string) {
		t.Helper()
		peertest.Eventually(t, "logind to do "+want, func() bool {
			actions, err := f.Handled(t.Context())
			return err == nil && actions[rules.ClaimHibernateKey] == want && actions[rules.ClaimRebootKey] == want
		})
	}
	awaitHandled("lock")
	f.SetClaims([]rules.Claim{rules.ClaimPowerKey, rules.ClaimSuspendKey, rules.ClaimHibernateKey, rules.ClaimRebootKey, rules.ClaimLid})
	f.expectLocks("handle-hibernate-key", "handle-lid-switch", "handle-power-key", "handle-reboot-key", "handle-suspend-key")
	awaitHandled("")
	shell(t, "systemctl restart systemd-logind")
	awaitHandled("")
	f.SetClaims(nil)
	awaitHandled("lock")
}

func TestLaptopSleepWaitsForTheDelayLock(t *testing.T) {
	peertest.NeedGuest(t)
	f := run(t)
	f.WatchSleep()
	f.SetDelay(true)
	f.expectLocks("sleep")
	const suspends = "cat /sys/power/suspend_stats/success"
	before := shell(t, suspends)
	must(t, f.Suspend(t.Context()))
	f.expectSleep(true)
	if err := f.Suspend(t.Context()); !errors.Is(err, power.ErrBusy) || shell(t, suspends) != before {
		t.Errorf("the sleep did not wait: %v", err)
	}
	f.SetDelay(false)
	f.SetDelay(true) // Refused until the sleep is over.
	f.expectSleep(false)
	peertest.Eventually(t, "the lock", func() bool { return len(f.Locks()) == 1 })
	if shell(t, suspends) == before {
		t.Error("the machine did not sleep")
	}
}

func TestLaptopUsers(t *testing.T) {
	peertest.NeedGuest(t)
	m := New(slog.Default(), nil, nil)
	defer m.Close()
	_, active := m.ActiveUser(t.Context())
	if _, named := m.LookupUser(t.Context(), "daemon"); !errors.Is(active, ErrNobody) || !errors.Is(named, ErrNobody) {
		t.Fatalf("with nobody logged in: %v; %v", active, named)
	}
	t.Cleanup(func() {
		shell(t, "loginctl disable-linger daemon; systemctl stop seated; loginctl terminate-user user || true")
	})
	shell(t, `loginctl enable-linger daemon
		systemd-run --unit seated -p User=user -p PAMName=login -p TTYPath=/dev/tty1 -p StandardInput=tty-force \
			-E XDG_SEAT=seat0 -E XDG_VTNR=1 -E XDG_SESSION_CLASS=user sleep 600`)
	peertest.Eventually(t, "the users", func() bool {
		active, _ := m.ActiveUser(t.Context())
		named, _ := m.LookupUser(t.Context(), "user")
		lingering, _ := m.LookupUser(t.Context(), "daemon")
		return active == User{Name: "user", UID: 1000} && named == active && lingering == User{Name: "daemon", UID: 1}
	})
}

// holdClaims is the service that TestLaptopClaimsOutliveTheProcess starts.
func holdClaims(t *testing.T, claimFile string) {
	manager, err := notify.Open()
	must(t, err)
	m := New(slog.Default(), fdstore.Inherit(manager, slog.Default()), nil)
	claim, err := os.ReadFile(claimFile)
	must(t, err)
	m.SetClaims([]rules.Claim{rules.Claim(claim)})
	go func() {
		m.AwaitAttempt(t.Context())
		manager.Send("READY=1")
	}()
	m.Run(t.Context())
}

func TestLaptopClaimsOutliveTheProcess(t *testing.T) {
	if claimFile := os.Getenv("CLAIM_FILE"); claimFile != "" {
		holdClaims(t, claimFile)
	}
	peertest.NeedGuest(t)
	self, err := os.Executable()
	must(t, err)
	claimFile := filepath.Join(t.TempDir(), "claim")
	must(t, os.WriteFile(claimFile, []byte(rules.ClaimLid), 0o600))
	shell(t, "systemd-run --unit holder -p Type=notify -p FileDescriptorStoreMax=8 -p Restart=always -p RestartSec=1h -E CLAIM_FILE="+claimFile+" "+self+" -test.run "+t.Name())
	shell(t, "systemctl kill -s KILL holder")
	peertest.Eventually(t, "the crash", func() bool { return shell(t, "systemctl show -P SubState holder") == "auto-restart" })
	if got := blocked(t); got != `s "handle-lid-switch"` {
		t.Errorf("after the crash, logind has %s", got)
	}
	must(t, os.WriteFile(claimFile, []byte(rules.ClaimPowerKey), 0o600))
	shell(t, "systemctl restart holder")
	peertest.Eventually(t, "the new claim alone", func() bool { return blocked(t) == `s "handle-power-key"` })
	shell(t, "systemctl stop holder")
	peertest.Eventually(t, "no claim", func() bool { return blocked(t) == `s ""` })
}
