package thermal

import (
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/machine"
)

const (
	// readLimit allows for a zone whose firmware asks the embedded controller.
	readLimit = time.Second
	// mostDegrees is below 125, 127, 128 and 255, which broken and absent sensors report.
	mostDegrees = 124
)

// cpuChips are the hwmon drivers that read a CPU. No other chip is asked for its
// temperature, since that can wake a disk or a GPU.
var cpuChips = []string{"coretemp", "k8temp", "k10temp", "zenpower", "cpu_thermal", "cpu_hwmon", "soc_thermal"}

// samples has each sensor's degrees Celsius, or machine.Unknown, by the path of its file.
type samples map[string]int

// sampleAll finds the sensors anew, and reads their devices side by side, so that one
// that hangs costs the others nothing.
func sampleAll(root string) samples {
	all := samples{}
	var mu sync.Mutex
	var reading sync.WaitGroup
	for pattern, inputs := range map[string]func(folder string) []string{
		"class/thermal/thermal_zone*": zoneInputs,
		"class/hwmon/hwmon*":          chipInputs,
	} {
		for _, folder := range glob(root, pattern) {
			reading.Go(func() {
				found := samples{}
				for _, input := range inputs(folder) {
					found[filepath.Join(folder, input)] = parseDegrees(attribute(folder, input))
				}
				mu.Lock()
				defer mu.Unlock()
				maps.Copy(all, found)
			})
		}
	}
	reading.Wait()
	return all
}

// zoneInputs names the attribute to read of a thermal zone, if any.
func zoneInputs(folder string) []string {
	// Reading a Wi-Fi card's zone sends a command to its firmware, which wakes it.
	if strings.HasPrefix(attribute(folder, "type"), "iwlwifi") || attribute(folder, "mode") == "disabled" {
		return nil
	}
	return []string{"temp"}
}

// chipInputs names the attributes to read of a hwmon chip.
func chipInputs(folder string) (inputs []string) {
	if !slices.Contains(cpuChips, attribute(folder, "name")) {
		return nil
	}
	// One sensor may stand for the chip. Intel's others would each wake a core, and
	// where AMD has a Tdie, its Tctl is up to 27 degrees too high on purpose.
	for _, sensor := range []string{"temp1", "temp2"} {
		if label := attribute(folder, sensor+"_label"); label == "Tdie" || strings.HasPrefix(label, "Package id") {
			return []string{sensor + "_input"}
		}
	}
	for _, path := range glob(folder, "temp*_input") {
		inputs = append(inputs, filepath.Base(path))
	}
	return inputs
}

// parseDegrees takes millidegrees, and rounds down.
func parseDegrees(text string) int {
	milli, err := strconv.Atoi(text)
	if degrees := milli / 1000; err == nil && degrees > 0 && degrees <= mostDegrees {
		return degrees
	}
	return machine.Unknown
}

func attribute(folder, name string) string { return sysfs.AttributeWithin(folder, name, readLimit) }

func glob(folder, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(folder, pattern)) // Only a bad pattern is an error.
	return paths
}
