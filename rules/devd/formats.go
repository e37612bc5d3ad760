package devd

import (
	"strings"
	"sync"
)

// A format describes the values of a slot that varies.
type format struct {
	// forms are in the notation of forecast.CanMatch.
	forms []string
	// description completes "write ...".
	description string
}

// formats holds the format of each template that has one.
var formats = sync.OnceValue(func() map[string]*format {
	all := map[string]*format{}
	add := func(templates, description string, forms ...string) {
		f := &format{forms, description}
		for template := range strings.FieldsSeq(templates) {
			all[template] = f
		}
	}
	lengths := func(prefix, character string, most int) (forms []string) {
		for n := range most + 1 {
			forms = append(forms, prefix+strings.Repeat(character, n))
		}
		return forms
	}
	add("0x$vendor 0x$product 0x$release 0x$pci_device 0x$subvendor 0x$subdevice", "0x and 4 hex digits", "0xHHHH")
	add("0x$device_class 0x$device_subclass 0x$device_protocol 0x$interface_class 0x$interface_subclass 0x$interface_protocol $acpi_code",
		"0x and 2 hex digits", "0xHH")
	add("0x$pci_class", "0x and 6 hex digits", "0xHHHHHH")
	add("$port $interface $endpoints $hub_address $usb_address $slot $function $pid $mount_owner", "a decimal number", lengths("D", "D", 9)...)
	add("$sleep_state", "0x03 or 0x04", "0x03", "0x04")
	add("$smart_bit", "0x01, 0x02 or 0x04", "0x01", "0x02", "0x04")
	add("$usb_mode", "host", "host")
	add("$path", `the firmware's name for the device, which starts with \`, lengths(`\`, "?", 61)...)
	return all
})
