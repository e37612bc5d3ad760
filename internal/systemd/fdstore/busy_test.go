package fdstore

import (
	"os"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestABusyStoreStillHasRoomForEveryHangUpAndTheDaemonsOwn(t *testing.T) {
	const storedClients = 2048
	r := inherit(t)
	for count := 0; !r.Busy(); count++ {
		if count > 10*storedClients {
			t.Fatal("the store is never busy, though systemd reads nothing")
		}
		r.Drop("client")
	}
	for range storedClients {
		r.Drop("client")
	}
	file, err := os.Open(os.DevNull)
	peertest.Must(t, err)
	defer file.Close()
	r.Keep("own", file)
	for text := make([]byte, 256); ; {
		size, err := r.systemd.Read(text)
		peertest.Must(t, err)
		if string(text[:size]) == "FDSTORE=1\nFDPOLL=0\nFDNAME=kept-own" {
			return
		}
	}
}
