//go:build laptop

package property

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	systemd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"
	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
)

func TestLaptopSystemdTakesEveryProperty(t *testing.T) {
	peertest.NeedGuest(t)
	manager, err := systemd.NewSystemConnectionContext(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer manager.Close()
	for i, c := range propertyCases() {
		t.Run(c[0], func(t *testing.T) {
			properties, err := Parse(c[0])
			if err != nil {
				t.Fatal(err)
			}
			unit := fmt.Sprintf("property-test-%d-%d.service", os.Getpid(), i)
			runUnit(t, manager, unit, properties)
			shown, err := manager.GetUnitTypePropertiesContext(t.Context(), unit, "Service")
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range properties {
				checkShown(t, p, shown)
			}
		})
	}
}

func runUnit(t *testing.T, manager *systemd.Conn, unit string, properties []task.Property) {
	t.Helper()
	settings := []systemd.Property{
		systemd.PropType("oneshot"), systemd.PropRemainAfterExit(true), systemd.PropExecStart([]string{"/bin/true"}, false),
	}
	for _, p := range properties {
		settings = append(settings, systemd.Property(p))
	}
	result := make(chan string, 1)
	if _, err := manager.StartTransientUnitContext(t.Context(), unit, "fail", settings, result); err != nil {
		t.Fatal(err)
	}
	if got := <-result; got != "done" {
		t.Fatalf("the start job ended as %q", got)
	}
	t.Cleanup(func() {
		if _, err := manager.StopUnitContext(context.WithoutCancel(t.Context()), unit, "fail", nil); err != nil {
			t.Error(err)
		}
	})
}

func checkShown(t *testing.T, p task.Property, shown map[string]any) {
	t.Helper()
	// systemd shows a percentage as the amount that it comes to.
	if name, isShare := strings.CutSuffix(p.Name, "Scale"); isShare {
		if amount, _ := shown[name].(uint64); amount == 0 || amount == unlimited {
			t.Errorf("%s is %v, want a share of the total", name, shown[name])
		}
		return
	}
	got := shown[p.Name]
	if _, isFiles := p.Value.Value().([]environmentFile); isFiles {
		var files []environmentFile
		if err := dbus.Store([]any{got}, &files); err != nil {
			t.Fatal(err)
		}
		got = files
	}
	if diff := cmp.Diff(p.Value.Value(), got); diff != "" {
		t.Errorf("%s (-sent +shown):\n%s", p.Name, diff)
	}
}
