package acpid

import (
	"strings"
	"testing"

	"acpid-ng/rules"
)

func TestUnknownLinesAreErrorsBesideOurKeys(t *testing.T) {
	for cure, lines := range map[string][]string{
		"with when= too": {"when=undocked, /      battery", "when=undocked / !external-display", "when=undocked / battery < 20 %"},
		"with on= too":   {"lid.open", "battery.below 5%", "key.f13, key.f14", "; a remark / lid.open"},
		"one line":       {"when=undocked / batery", "when=undocked / battery<=15%", "when=ac / && !docked", "delay=1 / lid.open", "if this fails, call me"},
		"when=battery": {
			"if=battery", "If = on battery", "unless=docked", "only_if=test -e /x", "ssid=home", "if battery", "if: battery", "only on battery",
			"battery", "lid=closed", "battery<15%", "if [ -e /x ]", "[ -e /x ]", "if\u00a0=\u00a0battery", "enabled=yes", "name=eth0", "x=",
		},
		"delay=":       {"wait=5", "wait 5", "Wait: 5s", "TimeoutSec=5", "5s"},
		"user=":        {"run_as=bob", "uesr=bob", "user bob", "User: bob"},
		"match=device": {"device=x", "device==LID0", "device: LID0"},
		".disabled":    {"enabled=no", "disabled=true", "Enabled: false # for now"},
	} {
		for _, l := range lines {
			wantProblem(t, onLid+l+run, rules.Error, cure)
		}
	}
	for text, cure := range map[string]string{
		"on=usb.attach / vendor=046d": "match=vendor", "on=net.up / name=eth0": "match=name", "on=disk.add / label=backup": "match=label",
		"on=ac.offline / device=ACAD": "remove the line", "while=ac, / docked": "with while= too", "while=ac / if=docked": "while=battery",
		"if=battery / on=lid.close": "when=", "only on battery / on=lid.close": "when=", "wait 5 / on=lid.close": "delay=",
		"  if docked / on=lid.close": "when=", "description=a / if docked / on=lid.close": "when=",
		"event=lid / when=ac / foo=1": "unknown key", "event=lid / when=ac / some words": "key=value",
	} {
		wantProblem(t, text+run, rules.Error, cure)
	}
}

func TestAMisspeltKeyCountsAsOurs(t *testing.T) {
	for l, meant := range map[string]string{
		"whne=battery": "when", "whne=batery": "when", "hwen=ac": "when", "uesr=bob": "user", "dealy=5": "delay", "mathc=device a": "match", "whiel=ac": "while",
		"when battery": "when", "when: battery": "when", "hld=3s": "hold", "tap=2": "taps", "property Nice=5": "property", "exlusive=yes": "exclusive",
	} {
		wantProblem(t, "event=lid / "+l+run, rules.Error, "did you mean "+meant+"=?")
	}
}

func TestAFileWithNoneOfOurKeysKeepsItsStrayLines(t *testing.T) {
	for _, l := range []string{
		"foo=1", "if=battery", "run_as=bob", "enabled=no", "acton=false", "os=debian", "old=/bin/foo", "bus=usb",
		"some words", "on lid close we lock the screen", "when the lid closes", "repeat this for each lid",
		"User guide", "Unit test", "undo the change when docked", "Use: foo", "patch=1", "then=x",
	} {
		wantProblem(t, "event=lid / "+l+run, rules.Warning, "goes without it")
	}
	wantProblem(t, "event = lid / wait=5"+run, rules.Warning, "goes without it")
}

func TestAWrappedCommandIsAnError(t *testing.T) {
	for _, text := range []string{
		"action=echo a \\ /   --dry-run", "action=echo a /   --dry-run", "action=echo a / --exclude=b", "action=true / poweroff",
		"action=true /  / # then / poweroff", "action=true && / [ -e /x ]", "action=echo a \\ / ; false", "action=echo a \\ / description=b",
		"action=mount -t cifs /   //nas/share /mnt", "action=echo a /   ; false", "action=echo -d /   url=http://a",
	} {
		if set := loadText(t, onLid+strings.ReplaceAll(text, " / ", "\n")); set.Len() != 0 || !set.Problems.Failed() {
			t.Errorf("%q: got %d rules and %v", text, set.Len(), set.Problems)
		}
	}
}

func TestLabelsAndRemarksAreIgnored(t *testing.T) {
	for _, l := range []string{
		"description=battery", "Description = wait 5s if on battery", "comment=5 min", "author=me", "version=2", "tags=laptop",
		"Note: only on battery", "; if=battery", "// wait=5", "-----", "[battery]", "[My rule]",
	} {
		if set := loadText(t, onLid+l+run); set.Len() != 1 || len(set.Problems) > 0 {
			t.Errorf("%q: got %d rules and %v", l, set.Len(), set.Problems)
		}
	}
	wantProblem(t, "description=Lock the screen on /   battery / "+onLid+run, rules.Warning, "put a #")
	wantProblem(t, "Lock the screen / "+onLid+run, rules.Warning, "put a #")
}
