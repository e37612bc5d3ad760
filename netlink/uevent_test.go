package netlink

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const sampleUevent = "add@/devices/x\x00ACTION=add\x00DEVPATH=/devices/x\x00SUBSYSTEM=hid\x00HID_NAME=a=b\nc\x00junk\x00"

func TestDecodeUevent(t *testing.T) {
	got, ok := decodeUevent([]byte(sampleUevent))
	want := Uevent{"add", "/devices/x", "hid", map[string]string{
		"ACTION": "add", "DEVPATH": "/devices/x", "SUBSYSTEM": "hid", "HID_NAME": "a=b\nc",
	}}
	if diff := cmp.Diff(want, got); !ok || diff != "" {
		t.Errorf("ok is %v\n%s", ok, diff)
	}
	for _, bad := range []string{"", "add@/x\x00ACTION=add\x00", "libudev\x00ACTION=add\x00DEVPATH=/x\x00"} {
		if _, ok := decodeUevent([]byte(bad)); ok {
			t.Errorf("%q passes for a uevent", bad)
		}
	}
}

func FuzzDecodeUevent(f *testing.F) {
	f.Add([]byte(sampleUevent))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		u, _ := decodeUevent(datagram)
		for key, value := range u.Vars {
			if pair := key + "=" + value; strings.Contains(pair, "\x00") || !strings.Contains(string(datagram), "\x00"+pair) {
				t.Errorf("%q is not a variable of the datagram", pair)
			}
		}
	})
}
