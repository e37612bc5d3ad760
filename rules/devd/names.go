package devd

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// A foreignName is a group of FreeBSD's names, without unit numbers, and what Linux has for them.
type foreignName struct{ stems, linux string }

var foreignInterfaces = []foreignName{
	{"ue cdce urndis axe axge ure ipheth", `"(enx|enp|eth|usb).+"`},
	{"em igb igc ix ixl ixv re rl bge bce bnxt fxp alc ale age msk nfe vr xl ed vtnet vmx hn xn ena genet awg", `"(en|eth).+"`},
	{"ath bwi bwn ipw iwi iwlwifi iwm iwn iwx malo mwl otus ral rsu rtw rtwn rum run uath upgt ural urtw urtwn wpi wtap zyd", `"wl.+"`},
	{"lagg", `"bond[0-9]+"`},
	{"epair", `"veth.+"`},
	{"lo", `"lo"`},
}

var foreignDevices = slices.Concat(foreignInterfaces, []foreignName{
	{"da ada ad", `"sd[a-z]+", or "sd[a-z]+[0-9]+" for a partition`},
	{"umass", `"sd[a-z]+" for the disk, or match "driver" "(usb-storage|uas)" in an attach statement`},
	{"nvd nda", `"nvme[0-9]+n[0-9]+"`},
	{"vtbd", `"vd[a-z]+"`},
	{"mmcsd", `"mmcblk[0-9]+"`},
	{"cd acd", `"sr[0-9]+"`},
	{"pass", `"sg[0-9]+"`},
	{"ukbd atkbd hkbd kbd kbdmux", `"event[0-9]+" (as cdev, "input/event[0-9]+"), or match "intclass" "0x03" and "intprotocol" "0x01"`},
	{"ums psm hms atp wsp sysmouse", `"mouse[0-9]+" (as cdev, "input/mouse[0-9]+")`},
	{"uhid", `"hidraw[0-9]+"`},
	{"pcm dsp uaudio mixer hdaa hdac", `"pcmC[0-9]+D[0-9]+[pc]" (as cdev, "snd/pcmC.+")`},
	{"umidi", `"midiC[0-9]+D[0-9]+" (as cdev, "snd/midiC.+")`},
	{"umodem", `"ttyACM[0-9]+"`},
	{"ucom uftdi uplcom uslcom uchcom u3g cuau ttyu", `"tty(USB|ACM)[0-9]+"`},
	{"uart", `"ttyS[0-9]+"`},
	{"ulpt unlpt", `"lp[0-9]+" (as cdev, "usb/lp[0-9]+")`},
	{"ubt", `match "driver" "btusb" in an attach statement`},
	{"uhub", `a hub's place, such as "usb1" or "1-2", or match "devclass" "0x09"`},
	{"cardbus pccard pcib", `a PCI address, such as "0000:00:1c\.0"`},
	{"ugen", `match "ugen" in its place, or cdev "bus/usb/.+"`},
	{"acpi_acad acpi_lid acpi_button battery", `a notify statement with match "system" "ACPI"`},
	{"gpt/ gptid/ label/ diskid/ ufs/ ufsid/ msdosfs/ ntfs/ ext2fs/ iso9660/", `the disk's own name, such as "sd[a-z]+[0-9]+"`},
})

var foreignFileSystems = []foreignName{
	{"msdosfs", `"vfat"`},
	{"cd9660", `"iso9660"`},
	{"ext2fs", `"ext[234]"`},
	{"fusefs", `"fuse.*"`},
	{"procfs linprocfs", `"proc"`},
	{"devfs", `"devtmpfs"`},
	{"smbfs", `"cifs"`},
}

// linuxNames are real names that a loose pattern for one of FreeBSD's, or a shell's wildcard, may be meant to match.
const linuxNames = `sda sdb sda1 vda1 sr0 mmcblk0 nvme0n1 loop0 pcmC0D0p snd/pcmC0D0p ttyS0 ttyUSB0 ttyACM0 uhid
	event0 input/event0 mouse0 hidraw0 video0 lo eth0 enp1s0 wlan0 wlp1s0 usb0 tun0 tap0`

// whyNoName returns a cause if the test is on a name, and asks for one that Linux does not give.
func (v *reviewer) whyNoName(t *patternTest, wordings []*wording) (cause, cure string) {
	var foreign []foreignName
	switch t.variable {
	case varDeviceName, varBus, "cdev", "mount-dev":
		foreign = foreignDevices
	case varSubsystem:
		foreign = foreignInterfaces
	case "mount-type":
		foreign = foreignFileSystems
	}
	isFixed := func(w *wording) bool { s, _ := w.slot(t.variable); return !s.varies() }
	if foreign == nil || t.negated || slices.ContainsFunc(wordings, isFixed) {
		return "", ""
	}
	var linux []string
	allInDev := t.variable != "mount-dev"
	allForeign, loose := true, false
	for _, start := range v.facts(t.pattern).starts {
		name, inDev := strings.CutPrefix(start.Text, "/dev/")
		form, numbered := linuxForm(name, foreign)
		anyEnding := !start.Whole && !numbered
		loose = loose || anyEnding
		allInDev = allInDev && inDev
		allForeign = allForeign && form != "" && (!anyEnding || isDistinctive(name))
		if !slices.Contains(linux, form) {
			linux = append(linux, form)
		}
	}
	stem, endsInStar := strings.CutSuffix(t.written, "*")
	switch {
	case allForeign && !matchesLinuxName(t.pattern):
		cause = fmt.Sprintf("%s: %.64q is a name from FreeBSD", cannotFire, t.written)
		if loose {
			cause = fmt.Sprintf("%.64q fits a name from FreeBSD, and none of Linux's usual ones", t.written)
		}
		return cause, "on Linux, write " + strings.Join(linux, "; or ")
	case allInDev:
		return cannotFire + ": " + t.variable + " never starts with /dev/", "leave that out"
	case endsInStar && isLinuxStem(stem) && !matchesLinuxName(t.pattern):
		return fmt.Sprintf("%s: the * in %q only repeats the letter before it", cannotFire, t.written), fmt.Sprintf("write %q", stem+".*")
	default:
		return "", ""
	}
}

// linuxForm returns "" unless name is one of the stems, alone or before a number.
func linuxForm(name string, foreign []foreignName) (form string, numbered bool) {
	for _, f := range foreign {
		if name == "" || !strings.Contains(f.stems, name[:min(len(name), 2)]) {
			continue
		}
		for stem := range strings.FieldsSeq(f.stems) {
			if rest, found := strings.CutPrefix(name, stem); found && (rest == "" || isDigit(rest[0]) || strings.HasSuffix(stem, "/")) {
				return f.linux, rest != ""
			}
		}
	}
	return "", false
}

// isDistinctive reports whether a stem points to FreeBSD even without a number
// after it. Most short ones, such as re and vr, also start Linux's names.
func isDistinctive(stem string) bool {
	return len(stem) > 3 || spelling.Among(stem, "ada da dsp nvd ubt ue ums")
}

func isLinuxStem(stem string) bool {
	return len(stem) > 1 && isLetter(stem[len(stem)-1]) &&
		slices.ContainsFunc(strings.Fields(linuxNames), func(name string) bool { return strings.HasPrefix(name, stem) })
}

// matchesLinuxName also tries this machine's interfaces, which can be given any name.
func matchesLinuxName(p *pattern) bool {
	interfaces, _ := os.ReadDir("/sys/class/net")
	return slices.ContainsFunc(strings.Fields(linuxNames), p.accepts) ||
		slices.ContainsFunc(interfaces, func(e os.DirEntry) bool { return p.accepts(e.Name()) })
}
