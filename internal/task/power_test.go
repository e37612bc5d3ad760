package task

import "testing"

func TestIsPowerCommand(t *testing.T) {
	for want, commands := range map[bool][]string{
		true: {
			"acpictl power suspend", "/usr/bin/acpictl power --force hibernate poweroff", "acpictl --bus=system power poweroff",
			"systemctl poweroff", "systemctl -i suspend", "/bin/systemctl suspend-then-hibernate --no-wall", "systemctl 'reboot'",
			"poweroff", "/sbin/reboot -f", `shutdown -h now "Power button"`, "zzz", "exec poweroff", "poweroff;", "poweroff # it's late",
			"poweroff >/dev/null 2>&1", "\tpoweroff ", `systemctl --message "low" poweroff`, "acpictl --bus system power poweroff",
			`shutdown -H now "Battery low $(date)"`,
		},
		false: {
			"", "true", "logger poweroff", "sync; poweroff", "test -e /x && systemctl poweroff", "systemctl restart poweroff", "systemctl",
			"acpictl status", "acpictl power --help", "shutdown -c", "poweroff -w", "systemctl --dry-run poweroff",
			"/etc/acpi/poweroff.sh", "${X}poweroff", "# poweroff", "echo $(poweroff)",
			"acpictl power", "acpictl power nap", "systemctl --host=nas poweroff", "systemctl -Mvm poweroff", "systemctl --when cancel poweroff",
		},
	} {
		for _, command := range commands {
			if step := (Step{Op: RunShell, Source: command}); step.Call().IsPowerCommand() != want {
				t.Errorf("%q: got %t", command, !want)
			}
		}
	}
}
