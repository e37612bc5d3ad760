package acpid

import (
	"strings"
	"testing"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/text/spelling"
)

func TestWhichRulesTakeAButtonFromLogind(t *testing.T) {
	const power, off = "handle-power-key", " / action=systemctl poweroff"
	for text, want := range map[string]string{
		"on=button.power / hold=3s" + run:                  power,
		"on=button.power / taps=2" + run:                   power,
		"on=button.sleep key.f13 / taps=1" + run:           "handle-suspend-key",
		"on=button.power" + off:                            power,
		"on=button.power lid.close" + off:                  power,
		"event=button/power.*" + off:                       power,
		"on=button.power button.sleep lid.*" + off:         power + " handle-suspend-key",
		"on=button.power" + run:                            "",
		"on=button.power / action=sync; poweroff":          "",
		"on=button.power / hold=3s / exclusive=no" + off:   "",
		"on=button.power / hold=3s / match=device a" + off: "",
		"on=button.power / match=vendor 1209" + off:        "",
		"event=button/power LNXPWRBN" + off:                "",
		"event=.*" + off:                                   "",
		"on=key.ctrl+power" + off:                          "",
		"on=lid.close" + off:                               "",
		"while=lid-closed" + off:                           "",
	} {
		if got := spelling.Join(mustLoad(t, strings.ReplaceAll(text, " / ", "\n")).Claims, " "); got != want {
			t.Errorf("%q takes %q, want %q", text, got, want)
		}
	}
}

func TestAPowerCommandForALowBatteryWaitsWhileItCharges(t *testing.T) {
	const off = " / action=acpictl power --force hibernate poweroff"
	for text, want := range map[string]string{
		"while=battery<4%" + off:                    "battery<4% !charging",
		"while=!battery>4% lid-closed" + off:        "!battery>4% lid-closed !charging",
		"while=battery<5min" + off:                  "battery<5min !charging",
		"on=battery.change / when=battery<4%" + off: "battery<4% !charging",
		"on=sleep.resume / when=battery<4%" + off:   "battery<4% !charging",
		"event=battery / when=battery<4%" + off:     "battery<4% !charging",
		"while=discharging battery<4%" + off:        "discharging battery<4%",
		"while=charging battery<4%" + off:           "charging battery<4%",
		"while=battery>80%" + off:                   "battery>80%",
		"while=temperature>90C" + off:               "temperature>90C",
		"while=battery<4%" + run:                    "battery<4%",
		"on=lid.close / when=battery<20%" + off:     "battery<20%",
	} {
		rule := mustLoad(t, strings.ReplaceAll(text, " / ", "\n"))
		if got := machine.Join(rule.When); got != want || rule.While != nil && rule.Trigger.String() != "while="+want {
			t.Errorf("%q needs %q and shows %q, want %q", text, got, rule.Trigger, want)
		}
	}
}
