package thermal

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
)

const unknown = machine.Unknown

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func addDevice(t *testing.T, root, device string, attributes ...string) {
	folder := filepath.Join(root, "class", device)
	peertest.Must(t, os.MkdirAll(folder, 0o755))
	for _, pair := range attributes {
		name, value, _ := strings.Cut(pair, "=")
		peertest.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(value+"\n"), 0o644))
	}
}

func expectSamples(t *testing.T, root string, want samples) {
	t.Helper()
	got := samples{}
	for path, degrees := range sampleAll(root) {
		got[filepath.Base(filepath.Dir(path))+"/"+filepath.Base(path)] = degrees
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("samples (-want +got):\n%s", diff)
	}
}

func TestWhichSensorsAreRead(t *testing.T) {
	root := t.TempDir()
	expectSamples(t, root, samples{})
	addDevice(t, root, "thermal/thermal_zone0", "type=acpitz", "mode=enabled", "temp=45900")
	addDevice(t, root, "thermal/thermal_zone1", "type=INT3400 Thermal", "mode=disabled", "temp=99000")
	addDevice(t, root, "thermal/thermal_zone2", "type=iwlwifi_1", "mode=enabled", "temp=99000")
	addDevice(t, root, "thermal/thermal_zone3", "type=SEN1")
	addDevice(t, root, "thermal/cooling_device0", "type=Fan")
	addDevice(t, root, "hwmon/hwmon0", "name=coretemp", "temp1_label=Package id 0", "temp1_input=61000", "temp2_label=Core 0", "temp2_input=60000")
	addDevice(t, root, "hwmon/hwmon1", "name=coretemp", "temp2_label=Core 0", "temp2_input=50000", "temp3_input=52000")
	addDevice(t, root, "hwmon/hwmon2", "name=k10temp", "temp1_label=Tctl", "temp1_input=97000", "temp2_label=Tdie", "temp2_input=70000")
	addDevice(t, root, "hwmon/hwmon3", "name=k10temp", "temp1_label=Tctl", "temp1_input=71000")
	addDevice(t, root, "hwmon/hwmon4", "name=amdgpu", "temp1_input=99000")
	addDevice(t, root, "hwmon/hwmon5", "name=drivetemp", "temp1_input=99000")
	expectSamples(t, root, samples{
		"thermal_zone0/temp": 45, "thermal_zone3/temp": unknown, "hwmon0/temp1_input": 61,
		"hwmon1/temp2_input": 50, "hwmon1/temp3_input": 52, "hwmon2/temp2_input": 70, "hwmon3/temp1_input": 71,
	})
}

func TestImplausibleReadingsAreUnknown(t *testing.T) {
	for _, text := range []string{"", "hot", "0", "999", "-273200", "125000", "127000", "128000", "255000", "65535000", "99999999999999999999"} {
		if got := parseDegrees(text); got != unknown {
			t.Errorf("%q is %d degrees", text, got)
		}
	}
}

func TestASensorThatHangsLeavesTheOthers(t *testing.T) {
	root := t.TempDir()
	addDevice(t, root, "thermal/thermal_zone0", "type=acpitz")
	addDevice(t, root, "thermal/thermal_zone1", "type=acpitz", "temp=50000")
	stuck := filepath.Join(root, "class/thermal/thermal_zone0/temp")
	peertest.Must(t, unix.Mkfifo(stuck, 0o600))
	for range 2 {
		expectSamples(t, root, samples{"thermal_zone0/temp": unknown, "thermal_zone1/temp": 50})
	}
	peertest.Must(t, os.WriteFile(stuck, nil, 0))
}

func TestLevels(t *testing.T) {
	one := func(degrees ...int) (polls []samples) {
		for _, d := range degrees {
			polls = append(polls, samples{"a": d})
		}
		return polls
	}
	for name, c := range map[string]struct {
		polls  []samples
		want   []int
		health source.Condition
	}{
		"hot from the start":   {one(95, 95, 95), []int{95}, source.OK},
		"a spike at the start": {one(110, 50, 50), []int{50}, source.OK},
		"a spike":              {one(50, 50, 110, 50, 50), []int{50}, source.OK},
		"a dip and a failure":  {one(95, 95, 95, 20, 95, 95, unknown, 95), []int{95}, source.OK},
		"a rise and a fall":    {one(50, 50, 95, 95, 60, 60), []int{50, 95, 60}, source.OK},
		"a sensor breaks":      {one(95, 95, unknown, unknown), []int{95, unknown}, source.Failed},
		"no sensor":            {[]samples{{}, {}, {}}, []int{unknown}, source.Absent},
		"a late sensor":        {[]samples{{}, {}, {"a": 70}, {"a": 70}}, []int{unknown, 70}, source.OK},
		"a sensor goes":        {[]samples{{"a": 70}, {"a": 70}, {}, {}, {}}, []int{70, unknown}, source.Absent},
		"two sensors spike in turn": {
			[]samples{{"a": 40, "b": 50}, {"a": 40, "b": 50}, {"a": 110, "b": 50}, {"a": 40, "b": 110}, {"a": 40, "b": 50}},
			[]int{50}, source.OK,
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, next := sourcetest.New(t), 0
				stop := sourcetest.Start(t, &feed{env: r.Env(), sample: func() samples {
					next++
					return c.polls[next-1]
				}})
				time.Sleep(confirmDelay + time.Duration(len(c.polls)-2)*pollInterval)
				synctest.Wait()
				var got []int
				for _, state := range r.States() {
					got = append(got, state.Temperature)
				}
				if health := r.Health(""); !cmp.Equal(got, c.want) || health.State != c.health {
					t.Errorf("told %v and %v, want %v and %s", got, health, c.want, c.health)
				}
				if stop(); r.Health("").State != source.Gone {
					t.Error("the feed stays in the status")
				}
			})
		})
	}
}
