package evdev

import "testing"

func TestOnlyWhatAPersonTypesOnIsAKeyboard(t *testing.T) {
	for name, want := range map[string]bool{
		"AT Translated Set 2 keyboard": true, "Acme Smart Card Reader Keyboard": true, "Hotpoint Keyboard": true,
		"Yubico YubiKey OTP+CCID": false, "Yubico Yubikey 4 OTP+U2F": false, "Acme FIDO2 KB": false, "ACME ONLYKEY": false,
		"Acme Security Key": false, "Acme Bar Code Scanner": false, "Acme RFID reader": false,
		"Acme HyperFIDO": false, "FS ePass2003": false, "Acme BarcodeScanner": false,
	} {
		d := device{keys: bitmapOf(16, 25, 28, 30, 38, 44, 50), translator: translator{name: name}}
		if d.isKeyboard() != want {
			t.Errorf("%q is a keyboard: %t, want %t", name, !want, want)
		}
	}
}
