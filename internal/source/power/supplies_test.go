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
			value = strings.Replace(value, "Not_", "Not ", 1)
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

		// Faults that real machines show.
		"offline adapter, no battery":    {[]string{unplugged}, desktop},
		"offline adapter, yet charging":  {[]string{unplugged, half + " status=Charging"}, laptop(true, 50, unknown, machine.Charging)},
		"offline port, yet charging":     {[]string{"p type=USB online=0", half + " status=Charging"}, laptop(true, 50, unknown, machine.Charging)},
		"gauge at zero, percentage good": {[]string{half + " energy_now=0 energy_full=24000000 capacity=80"}, laptop(false, 80, unknown, machine.Discharging)},
		"impossible current": {
			[]string{half + " capacity=75 charge_now=3000000 charge_full=4000000 current_now=32768000 voltage_now=11400000"},
			laptop(false, 75, unknown, machine.Discharging),
		},
		"weak charger":       {[]string{"p type=USB online=1", unplugged, half}, onAC},
		"battery not ready":  {[]string{half + " capacity=0 energy_now=0 energy_full=0 energy_full_design=50"}, laptop(false, unknown, unknown, machine.Discharging)},
		"really empty":       {[]string{half + " capacity=0 energy_now=0 energy_full=50"}, laptop(false, 0, unknown, machine.Discharging)},
		"only a mean energy": {[]string{"b type=Battery status=Discharging energy_now=0 energy_avg=20 energy_full=40"}, onBattery},

		// What systemd decides.
		"any kind of adapter counts":    {[]string{"u type=BrickID online=1", half}, onAC},
		"offline adapter, battery full": {[]string{unplugged, half + " status=Full"}, laptop(true, 50, unknown, machine.Full)},
		"offline adapter, no status":    {[]string{unplugged, "b type=Battery capacity=50"}, onBattery},
		"negative percentage":           {[]string{half + " capacity=-1"}, laptop(false, unknown, unknown, machine.Discharging)},

		// Machines in UPower's tests.
		"offline adapter, status unknown": {[]string{unplugged, half + " status=Unknown"}, onBattery},
		"MacBook, percentage of design":   {[]string{half + " capacity=35 energy_now=25 energy_full=50 energy_full_design=70"}, onBattery},
		"one charged, one nearly empty": {
			[]string{"a type=Battery status=Discharging energy_now=49 energy_full=50", "b type=Battery status=Discharging energy_now=1 energy_full=50"},
			two(onBattery),
		},
		"one charges the other":      {[]string{half, "a type=Battery status=Charging capacity=50"}, two(onBattery)},
		"held below full":            {[]string{"b type=Battery status=Not_charging capacity=50 charge_full=900"}, laptop(true, 50, unknown, machine.Idle)},
		"percentage over 100":        {[]string{"b type=Battery status=Full capacity=112"}, laptop(true, 100, unknown, machine.Full)},
		"energy with no full energy": {[]string{"b type=Battery status=Discharging energy_now=7 charge_now=450 charge_full=900"}, onBattery},
		"percentage and a size": {
			[]string{half + " charge_full=4000000 current_now=1000000 voltage_now=12000000"},
			laptop(false, 50, 120, machine.Discharging),
		},
		"no power, yet a current":     {[]string{half + " energy_now=30 energy_full=60 power_now=0 current_now=900"}, onBattery},
		"named after its I2C address": {[]string{"gauge@2-0055 type=Battery status=Discharging capacity=50"}, onBattery},

		"energy and capacity": {[]string{"a type=Battery status=Full energy_now=9000 energy_full=9000", half}, two(laptop(false, 75, unknown, machine.Discharging))},
	} {
		t.Run(name, func(t *testing.T) {
			withSupplies(t, c.tree, func(r *rig) {
				r.start()
				r.expectLast(c.want)
			})
		})
	}
}
