package acpid

import (
	"strings"
	"testing"

	"acpid-ng/rules"
)

func TestLostLinesAreErrors(t *testing.T) {
	for cure, lines := range map[string][]string{
		"with when= too": {
			"when=undocked, /      battery", "when=undocked / !external-display", "when=undocked / and battery < 20 %",
			"when=undocked / batery", "when=undocked / battery<=15%", "when=undocked, / mains", "when=ac / && !docked",
		},
		"with on= too":    {"lid.open", "battery.below 5%", "key.f13, key.f14"},
		"with match= too": {"match=device a / |b"},
		"when=battery": {
			"if=battery", "If = on battery", "unless=docked", "only_if=test -e /x", "condition=ac", "ConditionACPower=true", "if battery",
			"if: battery", "only on battery", "not docked", "battery", "battery=yes", "lid=closed", "power=battery", "on_battery=true", "onbattery=1",
			"state=lid-closed", "requires=ac", "battery<15%", "battery=<15%", "when_not=docked", "ac_only=yes", "run_only_on=mains", "lid closed", "level=15", "if [ -e /x ]", "until=lid.open", "require=external monitor", "if\u00a0=\u00a0battery",
		},
		"delay=": {
			"wait=5", "wait=a bit", "wait 5", "Wait: 5s", "sleep=2", "after=10s", "for=1min", "cooldown=30", "TimeoutSec=5",
			"delay_ms=500", "grace=5 # seconds", "linger=5s", "wait for 5 seconds", "time=22:00-06:00", "5s",
		},
		"match=device": {"device=x", "device==LID0", "dev=LID0", "device: LID0", "device LID0", "device!=x"},
		".disabled":    {"enabled=no", "disabled=true"},
	} {
		for _, l := range lines {
			wantProblem(t, onLid+l+run, rules.Error, cure)
		}
	}
	for text, cure := range map[string]string{
		"on=usb.attach / vendor=046d": "match=vendor", "on=usb.attach / idProduct=c52b": "match=product", "on=usb.attach / vendor_id=046d": "match=vendor",
		"on=usb.attach / vendor=Logitech": "match=vendor", "on=key.f13 / vendor=0x46d": "match=vendor", "on=sleep.resume / kind=suspend|hibernate": "match=kind",
		"on=net.up / name=eth0": "match=name", "on=net.up / interface=eth0": "match=name", "on=disk.add / label=backup": "match=label",
		"on=battery.below 5% / status=idle": "match=status", "while=ac, / docked": "with while= too", "while=ac / if=docked": "while=battery",
		onLid + "event=LID / device=x": "match=device", onLid + "event=LID / whne=ac": "when=?",
		"while=ac / device=x": "no device", "if=battery / on=lid.close": "when=", "on=lid.close / delay=1 / lid.open": "with on=",
	} {
		wantProblem(t, text+run, rules.Error, cure)
	}
}

func TestLostLinesOnlyWarnBesideEvent(t *testing.T) {
	for _, text := range []string{"event=lid / if=battery", "event = lid / wait=5"} {
		wantProblem(t, text+run, rules.Warning, "goes without it")
	}
}

func TestLabelsAndRemarksStayHarmless(t *testing.T) {
	for l := range strings.SplitSeq("description=battery|Description=wait 5s if on battery|name=battery|name=Backup disk|comment=5 min|author=me|"+
		"version=2|order=10|priority=5|category=battery|machine=laptop|type=backup|label=My backup rule|enabled=yes|state=draft|requires=rsync|"+
		"laptop=ThinkPad|after=lunch|source=https://example.org/a|if this fails, call me|battery rule for my laptop|device names differ a lot|"+
		"Note: only on battery|; if=battery|// wait=5|-----|[battery]|disk.add comes late|read-only=yes|provided_by=ansible|type=battery", "|") {
		wantProblem(t, "on=disk.add mount.add / when=ac / "+l+run, rules.Warning, "goes without it")
	}
	for _, text := range []string{
		"on=key.prog1 / vendor=Lenovo", "on=button.power / product=ThinkPad X230", "on=usb.attach / match=vendor 046d / product=Unifying Receiver",
		"on=battery.change / status=stable", "on=sleep.resume / kind=script", "on=nvme.warning / warning=do not edit",
	} {
		wantProblem(t, text+run, rules.Warning, "goes without it")
	}
	mustLoad(t, "description=Lock the screen on\n  battery\n"+onLid+run)
	wantProblem(t, "Battery / "+onLid+run, rules.Warning, "put a #")
}
