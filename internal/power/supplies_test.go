package power

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
)

const unknown = machine.Unknown

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// writeTree takes descriptions of the form "folder attribute=value ...".
func writeTree(t *testing.T, root string, descriptions ...string) {
	t.Helper()
	for _, description := range descriptions {
		words := strings.Fields(description)
		for _, word := range words[1:] {
			attribute, value, _ := strings.Cut(word, "=")
			path := filepath.Join(root, words[0], attribute)
			peertest.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
			peertest.Must(t, os.WriteFile(path, []byte(value+"\n"), 0o644))
		}
	}
}

func writeSupplies(t *testing.T, sysfs string, descriptions ...string) {
	t.Helper()
	writeTree(t, filepath.Join(sysfs, "class/power_supply"), descriptions...)
}

func laptop(onAC bool, percent, minutes int, status machine.Status) machine.Supplies {
	return machine.Supplies{Present: true, OnAC: onAC, Batteries: 1, Percent: percent, Minutes: minutes, Status: status}
}

func TestRead(t *testing.T) {
	const (
		unplugged = "x type=Mains online=0"
		half      = "b type=Battery status=Discharging capacity=50"
		mouse     = "BAT0 type=Battery scope=Device status=Discharging capacity=5"
		gives     = " device/typec/port0/power_role=[source] device/typec/port1/power_role=[sink]"
	)
	bare := machine.Supplies{OnAC: true, Percent: unknown, Minutes: unknown}
	desktop := machine.Supplies{Present: true, OnAC: true, Percent: unknown, Minutes: unknown}
	onBattery, onAC := laptop(false, 50, unknown, machine.Discharging), laptop(true, 50, unknown, machine.Discharging)
	two := func(s machine.Supplies) machine.Supplies {
		s.Batteries = 2
		return s
	}
	for name, c := range map[string]struct {
		tree []string
		want machine.Supplies
	}{
		"nothing":               {nil, bare},
		"only a mouse":          {[]string{mouse}, bare},
		"laptop with a mouse":   {[]string{mouse, half, unplugged}, onBattery},
		"desktop with USB-C":    {[]string{"p type=USB online=0"}, desktop},
		"empty bay":             {[]string{"x type=Mains online=1", half + " present=0"}, desktop},
		"names mean nothing":    {[]string{"BAT1 type=Mains online=1", "AC type=Battery status=Discharging capacity=50"}, onAC},
		"second USB-C port":     {[]string{"p type=USB online=0", "q type=USB online=2", half}, onAC},
		"USB-C unplugged":       {[]string{"p type=USB online=0", half}, onBattery},
		"USB-C beside mains":    {[]string{unplugged, "p type=USB_PD online=1", half}, onAC},
		"a peripheral's supply": {[]string{"p type=USB online=1 scope=Device", half}, onBattery},
		"USB-C feeds a phone":   {[]string{"p type=USB online=1" + gives, half}, onBattery},
		"phone and charger":     {[]string{"p type=USB online=1 device/typec/port1/port1-partner/uevent=" + gives, half}, onAC},
		"unreadable adapter":    {[]string{"x type=Mains", "b type=Battery status=Full capacity=100"}, laptop(true, 100, unknown, machine.Full)},
		"no level":              {[]string{"b type=Battery status=Unknown energy_now=junk"}, laptop(true, unknown, unknown, machine.Idle)},
		"against last-full": {
			[]string{"b type=Battery status=Discharging energy_now=14500000 energy_full=100000000 energy_full_design=200000000 power_now=10000000"},
			laptop(false, 15, 87, machine.Discharging),
		},
		"above last-full": {[]string{"b type=Battery status=Full energy_now=60 energy_full=50"}, laptop(true, 100, unknown, machine.Full)},
		"zero last-full":  {[]string{half + " energy_now=60 energy_full=0"}, onBattery},
		"charge, negative current": {
			[]string{"b type=Battery status=Discharging charge_now=1000000 charge_full=4000000 current_now=-500000"},
			laptop(false, 25, 120, machine.Discharging),
		},
		"two batteries": {
			[]string{
				"a type=Battery status=Unknown energy_now=20000000 energy_full=20000000 power_now=5",
				"b type=Battery status=Discharging energy_now=0 energy_full=80000000 power_now=10000000",
			},
			two(laptop(false, 20, 120, machine.Discharging)),
		},
		"energy and charge": {
			[]string{
				"a type=Battery status=Full energy_now=10000000 energy_full=10000000",
				"b type=Battery status=Charging charge_now=0 charge_full=3000000 voltage_min_design=10000000",
			},
			two(laptop(true, 25, unknown, machine.Charging)),
		},
		"energy and capacity": {[]string{"a type=Battery status=Full energy_now=9000 energy_full=9000", half}, two(laptop(false, 75, unknown, machine.Discharging))},
	} {
		sysfs := t.TempDir()
		writeSupplies(t, sysfs, c.tree...)
		if got := Read(sysfs); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
