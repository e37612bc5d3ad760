package devd

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

func lines(ev *event.Event) []string {
	var texts []string
	for _, r := range (&vocabulary{}).read(ev) {
		texts = append(texts, r.Text)
	}
	return texts
}

func TestWordings(t *testing.T) {
	const usb = "subsystem=usb node=/dev/bus/usb/001/004 usb_bus=1 usb_address=4 hub_address=1 port=2 " +
		"vendor=046d product=c52b device_class=00 device_subclass=00 serial=A1 release=1201"
	const usbVars = `ugen=ugen1.4 cdev=bus/usb/001/004 vendor=0x046d product=0xc52b devclass=0x00 devsubclass=0x00 sernum="A1" release=0x1201 mode=host`
	for description, want := range map[string][]string{
		`lid.close path=\_SB_.LID0`:       {`!system=ACPI subsystem=Lid type=\_SB_.LID0 notify=0x00`, "!system=PMU subsystem=lid type=close"},
		"thermal.change type=00000081":    {"!system=ACPI subsystem=Thermal notify=0x81"},
		"thermal.critical":                {"!system=ACPI subsystem=Thermal notify=0xcc"},
		"sleep.resume":                    {`!system=ACPI subsystem=Resume type=\ notify=0x03`, "!system=kernel subsystem=power type=resume"},
		"sleep.prepare kind=hibernate":    {`!system=ACPI subsystem=Suspend type=\ notify=0x04`},
		"sleep.prepare kind=hybrid-sleep": {`!system=ACPI subsystem=Suspend type=\ notify=0x03`},
		"battery.status status=full":      {"!system=PMU subsystem=Battery type=charged"},
		"battery.below threshold=10%":     {"!system=PMU subsystem=Battery type=warning-threshold"},
		"battery.below threshold=15%":     nil,
		"headphone.plug":                  nil,
		"usb.detach " + usb:               {"!system=USB subsystem=DEVICE type=DETACH " + usbVars + " port=2 parent=ugen1.1"},
		"device.add " + usb:               {"!system=DEVFS subsystem=CDEV type=CREATE cdev=bus/usb/001/004"},
		"usbinterface.attach interface=1 endpoints=2 interface_class=03 interface_subclass=01 interface_protocol=02 " + usb: {
			"!system=USB subsystem=INTERFACE type=ATTACH " + usbVars + " interface=1 endpoints=2 intclass=0x03 intsubclass=0x01 intprotocol=0x02",
		},
		"driver.missing pci_address=0000:02:1f.3 vendor=8086 pci_device=100e subvendor=1af4 subdevice=1100 pci_class=020000 parent=p": {
			"? at vendor=0x8086 slot=31 function=3 dbsf=pci0:2:31:3 device=0x100e subvendor=0x1af4 subdevice=0x1100 class=0x020000 on p",
		},
		"device.add name=loop0 node=/dev/loop0":      {"!system=DEVFS subsystem=CDEV type=CREATE cdev=loop0", "+loop0 at cdev=loop0 on ."},
		"sound.add direction=capture node=/dev/s/c":  {"!system=SND subsystem=CONN type=IN cdev=s/c"},
		"nvme.warning name=nvme0 warning=spare":      {`!system=nvme subsystem=controller type=SMART_ERROR name="nvme0" state=0x01`},
		"net.add name=tun0 media=other":              {"!system=IFNET subsystem=tun0 type=ATTACH"},
		"net.add name=e0 media=ethernet":             {"!system=IFNET subsystem=e0 type=ATTACH", "!system=ETHERNET subsystem=e0 type=IFATTACH"},
		"net.rename name=new old_name=old":           {"!system=IFNET subsystem=old type=RENAME name=new"},
		"address.add name=e0 address=::1 prefix=128": {"!system=IFNET subsystem=e0 type=ADDR_ADD address=::1"},
		"mount.add mount_point=/m source=s fstype=fuse fs_device=0:42 options=ro,nosuid,nodev,user_id=1000": {
			`!system=VFS subsystem=FS type=MOUNT mount-point="/m" mount-dev="s" mount-type="fuse" fsid=0x000000000000002a owner=1000 flags="read-only;nosuid;"`,
		},
	} {
		words := strings.Fields(description)
		ev := event.New(event.Name(words[0]), "", event.Fields{})
		for _, pair := range words[1:] {
			key, value, _ := strings.Cut(pair, "=")
			ev.Fields[key] = value
		}
		equal(t, description, lines(ev), want)
	}
}

func TestSomeEventsAreNotWorded(t *testing.T) {
	equal(t, "a press's second line", lines(&event.Event{Name: event.ButtonPower, Audience: event.ByLine}), nil)
}

// The table in the manual names, for each row, exactly the events that fire it.
func TestManualTable(t *testing.T) {
	page, err := os.ReadFile("../../docs/devd.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "| System | Subsystem | Type | Linux source |")
	table, _, _ = strings.Cut(table, "\n\n")
	code := regexp.MustCompile("`([^`]+)`")
	unlisted := slices.Clone(wordings())
	for _, row := range strings.Split(table, "\n")[2:] {
		cells := strings.Split(row, "|")[1:]
		keyword, matches, line := "notify", "", "!"
		for i, variable := range []string{"system", "subsystem", "type"} {
			if literal := code.FindStringSubmatch(cells[i]); literal != nil {
				matches += fmt.Sprintf("match %q %q; ", variable, literal[1])
				line += variable + "=" + literal[1] + " "
			}
		}
		if matches == "" {
			keyword = strings.TrimSpace(cells[0])
			line = string(formOf(keyword)) + map[bool]string{true: " at", false: "x0 at"}[keyword == "nomatch"]
		}
		set := load(t, keyword+" 0 { "+matches+`action "true"; };`)
		rule := set.Books[0].Rules[0]

		want := []event.Name{event.MessageDevd}
		for _, name := range code.FindAllStringSubmatch(cells[3], -1) {
			if _, known := event.Lookup(event.Name(name[1])); !known {
				t.Errorf("%s: there is no event %s", row, name[1])
			}
			want = append(want, event.Name(name[1]))
		}
		equal(t, row, slices.Sorted(slices.Values(rule.Events)), slices.Sorted(slices.Values(want)))
		equal(t, row+" is warned of", len(set.Problems) == 1, strings.TrimSpace(cells[3]) == "none")
		equal(t, row+" can be injected", len(set.Match(message(line))), 1)
		matched := newReviewer(nil).reachOf(rule.Trigger.(*statement)).wordings
		unlisted = slices.DeleteFunc(unlisted, func(w *wording) bool { return slices.Contains(matched, w) })
	}
	for _, w := range unlisted {
		t.Errorf("the table has no row for %s as %v", w.event, w.slots)
	}
}
