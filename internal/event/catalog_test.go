package event

import "testing"

func TestOnlyEventsThatComeInStormsYield(t *testing.T) {
	for name, want := range map[Name]Traffic{
		ButtonPower:     PowerTraffic,
		BatteryBelow:    PowerTraffic,
		ThermalCritical: PowerTraffic,
		"":              PowerTraffic,
		ThermalChange:   FirmwareTraffic,
		ProcessorChange: FirmwareTraffic,
		ACPIOther:       FirmwareTraffic,
		ProcessCoreDump: DeviceTraffic,
	} {
		if got := name.Traffic(); got != want {
			t.Errorf("%q has traffic %d, want %d", name, got, want)
		}
	}
}
