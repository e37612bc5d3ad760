package fdstore

import (
	"testing"

	"acpid-ng/internal/peertest"
)

func TestTheMarkerIsStoredAtAStart(t *testing.T) {
	r := inherit(t)
	peertest.Must(t, r.MarkRunning())
	r.expect("FDSTORE=1\nFDPOLL=0\nFDNAME=kept-running+")
}

func TestTheMarkerAloneTellsOfARestartAndStays(t *testing.T) {
	if !passed(t, "kept-running") {
		return
	}
	r := inherit(t)
	peertest.Must(t, r.MarkRunning())
	r.DropUnclaimed()
	r.expect()
	if !r.Resumed() {
		t.Error("it counts as a stop")
	}
}
