//go:build laptop

package vm

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/report"
	"acpid-ng/internal/source/sourcetest/uinput"
)

const (
	keyLeftCtrl, keyRightAlt, keyF9     = 29, 100, 67
	keyKP4, keyKP5, keyKP1              = 75, 76, 79
	keyMute, keyVolumeDown, keyVolumeUp = 113, 114, 115
	keyPower, keyF13, button0           = 116, 183, 256
)

// tap presses and releases a key while the daemon is stopped, so that no stall can come between the records.
func (l *laptop) tap(device *uinput.Device, code uint16, times int) {
	l.t.Helper()
	pid := l.property("acpid.service", "MainPID")
	number, err := strconv.Atoi(pid)
	if err != nil || number == 0 {
		l.t.Fatalf("the daemon's PID is %q", pid)
	}
	l.must(syscall.Kill(number, syscall.SIGSTOP))
	l.waitFor("the daemon to stop", func() bool {
		status, _ := os.ReadFile("/proc/" + pid + "/status")
		return strings.Contains(string(status), "(stopped)")
	})
	device.Key(code, slices.Repeat([]int32{1, 0}, times)...)
	l.must(syscall.Kill(number, syscall.SIGCONT))
}

func TestBoundKeysRunTheirRulesInPrivate(t *testing.T) {
	l := setUp(t)
	remote := uinput.Plug(t, "remote", []uint16{keyLeftCtrl, keyRightAlt, keyF9, keyF13, button0, keyMute})
	l.rule("all", "on=key.*", "action=record all $ACPID_EVENT")
	l.rule("combination", "on=key.ctrl+alt+f9", "match=vendor ^1209$", "action=record $ACPID_EVENT $ACPID_FIELD_PRODUCT")
	l.rule("follows", "on=KEY_F13", "repeat=yes", "action=record follows")
	l.rule("once", "on=key.btn_0", "taps=1", "action=record once")
	l.rule("twice", "on=key.code256", "taps=2", "action=record twice; false")
	l.options("--logevents")
	l.restart()
	client, monitor := l.connect(), l.background(asUser("acpictl monitor"))
	signals := l.background("busctl monitor --match \"member='Event'\"")
	signals.readUntil("Monitoring")
	monitor.readUntil("Watching")

	remote.Key(keyF9, 1, 0)
	remote.Key(keyLeftCtrl, 1)
	remote.Key(keyRightAlt, 1)
	remote.Key(keyF9, 1, 0)
	remote.Key(keyF13, 1, 2)
	want := []string{"key.ctrl+alt+f9 00a1", "follows", "follows"}
	l.waitForRecords(want...)
	remote.Key(keyF13, 0)
	l.tap(remote, button0, 2)
	l.waitForRecords(append(want, "twice")...)
	l.tap(remote, button0, 1)
	l.waitForRecords(append(want, "twice", "once")...)
	remote.Key(button0, 1)
	remote.Unplug()
	l.waitForOutput("acpictl status | grep -c remote", "0")
	// The monitor may not have been watching yet, so the mute key comes until it is seen.
	l.background("while acpictl inject key.mute; do sleep 2; done")

	told := slices.Concat(client.readUntil("MUTE"), monitor.readUntil("key.mute"), signals.readUntil("key.mute"), l.journal(""),
		splitLines(l.run(asUser("acpictl history --json; acpictl rules --json; acpictl status --json"))))
	for _, line := range told {
		if slices.ContainsFunc([]string{"alt+f9", "key.f13", "key_f13", "btn_0", "code256"}, func(key string) bool { return strings.Contains(line, key) }) {
			t.Errorf("a private key is told: %s", line)
		}
	}
	var names []string
	for _, record := range ask[[]report.Record](l, "history -n 1000") {
		if record.Device == "remote" {
			names = append(names, string(record.Name))
		}
	}
	if want := []string{"key.ctrl+alt+f9", "key.f13", "key.f13", "key.btn_0", "key.btn_0"}; !slices.Equal(names, want) {
		t.Errorf("root's history has %q, want %q", names, want)
	}
}

func TestTheBoardButtonExamples(t *testing.T) {
	l := setUp(t)
	board := uinput.Plug(t, "gpio-keys", []uint16{keyPower, keyLeftCtrl, keyF9})
	l.harmlessShutdown("poweroff")
	l.copyExample("board-button-tap")
	l.copyExample("board-button-hold")
	l.rule("woke", "on=sleep.resume", "action=record $ACPID_FIELD_ASKED_BY")
	l.rule("keys", "on=key.f9 key.ctrl+f9", "action=record $ACPID_EVENT")
	wait, open := l.waitPoint("waking")
	l.aroundSleep(":", "record waking; "+wait)
	l.restart()
	if warnings := l.status().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], `board-button-hold does not run for "Power Button"`) {
		t.Errorf("the warnings are %q", warnings)
	}
	before := l.suspends()

	// Ctrl is down when the board falls asleep, and a tap wakes it.
	board.Key(keyLeftCtrl, 1)
	l.tap(board, keyPower, 1)
	l.waitForRecords("waking")
	l.tap(board, keyPower, 1)
	l.waitForOutput("acpictl history | grep -c 'a sleep came'", "1")
	open()
	l.waitForRecords("waking", "board-button-tap")
	board.Key(keyF9, 1, 0)
	l.waitForRecords("waking", "board-button-tap", "key.f9")

	// Until then, a press may be the one that woke the board.
	time.Sleep(1500 * time.Millisecond)
	board.Key(keyPower, 1)
	l.waitForRecords("waking", "board-button-tap", "key.f9", "poweroff")
	l.checkSuspendsSince(before, 1)
}

func TestTheVolumeAndMacroPadExamples(t *testing.T) {
	l := setUp(t)
	keys := []uint16{keyKP1, keyKP4, keyKP5, keyMute, keyVolumeDown, keyVolumeUp}
	pad, keyboard := uinput.Plug(t, "USB Number Pad", keys[:3]), uinput.Plug(t, "keyboard", keys)
	l.copyExample("volume-keys")
	l.copyExample("macro-pad")
	l.recordProgram("wpctl")
	l.recordProgram("playerctl")
	l.logIn(1)
	l.restart()
	checkGrabbed := func(after string, want bool) {
		t.Helper()
		if pad.Grabbed() != want || keyboard.Grabbed() {
			t.Errorf("after %s, the pad is grabbed: %t; the keyboard: %t", after, pad.Grabbed(), keyboard.Grabbed())
		}
	}
	checkGrabbed("the start", true)

	keyboard.Key(keyKP4, 1, 0)
	keyboard.Key(keyVolumeUp, 1, 2)
	const volumeUp = "user wpctl set-volume -l 1 @DEFAULT_AUDIO_SINK@ 5%+"
	l.expectRecords(volumeUp, volumeUp)
	keyboard.Key(keyVolumeUp, 0)
	keyboard.Key(keyMute, 1, 2, 0)
	keyboard.Key(keyVolumeDown, 1, 0)
	l.expectRecords("user wpctl set-mute @DEFAULT_AUDIO_SINK@ toggle", "user wpctl set-volume @DEFAULT_AUDIO_SINK@ 5%-")

	l.restart()
	checkGrabbed("a restart", true)
	pad.Key(keyKP1, 1, 0)
	pad.Key(keyKP5, 1, 2, 0)
	l.expectRecords("user playerctl play-pause")

	l.run("rm " + rulesDir + "/macro-pad")
	l.restart()
	checkGrabbed("a restart without the rule", false)
	l.copyExample("macro-pad")
	l.run("systemctl reload acpid")
	checkGrabbed("a reload", true)
	l.run("systemctl stop acpid.service")
	l.waitFor("the grab to end", func() bool { return !pad.Grabbed() })
}

func TestLearnSavesAndLoadsARule(t *testing.T) {
	l := setUp(t)
	pedal := uinput.Plug(t, "pedal (1) $(id) #2", []uint16{keyKP1})
	l.restart()
	l.checkOutput(asUser("acpictl learn 2>&1 | grep -c sudo"), "1")

	learn := l.background(`acpictl learn --save pedal 'record 5% "$ACPID_DEVICE"'`)
	learn.readUntil("^Press")
	pedal.Send(uinput.Record{Type: unix.EV_KEY, Code: keyKP1, Value: 1, Ago: 100 * time.Millisecond}, uinput.Record{Type: unix.EV_KEY, Code: keyKP1})
	learn.readUntil("it can be held")
	learn.readUntil("The rule is loaded")
	pedal.Key(keyKP1, 1, 0)
	l.waitForRecords("5% pedal (1) $(id) #2")

	learn = l.background("acpictl learn")
	learn.readUntil("^Press")
	l.pull(pressSleep)
	learn.readUntil("an ACPI button")
	learn.readUntil("^on=button.sleep$")
}
