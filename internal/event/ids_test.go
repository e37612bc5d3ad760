package event

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestParseTakesTheDeviceAndIDsAsPeopleWriteThem(t *testing.T) {
	ev, err := Parse("usb.attach", Fields{"device": "1-2", "vendor": "0x46D", "product": "any", "device_class": "9", "serial": "0xAB", "type": "0x80"})
	if err != nil {
		t.Fatal(err)
	}
	want := New(USBAttach, "1-2", Fields{"device": "1-2", "vendor": "046d", "product": "any", "device_class": "09", "serial": "0xAB", "type": "00000080"})
	if diff := cmp.Diff(want, ev); diff != "" {
		t.Error(diff)
	}
}
