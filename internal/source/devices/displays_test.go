package devices

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/netlink"
)

// A displayRig is the feed on a made-up /sys/class/drm.
type displayRig struct {
	*sourcetest.Recorder
	t    *testing.T
	feed *displayFeed
	// uevents takes nil for a uevent of the drm subsystem, or the socket's error.
	uevents chan error
}

func newDisplayRig(t *testing.T) *displayRig {
	r := &displayRig{Recorder: sourcetest.New(t), t: t, uevents: make(chan error)}
	r.feed = &displayFeed{
		feed: feed{Env: r.Env(), name: event.FeedDisplays}, folder: filepath.Join(t.TempDir(), "drm"),
		probeDelay: time.Hour, changed: make(chan struct{}, 1),
		receive: func() (netlink.Uevent, error) {
			if err, open := <-r.uevents; open {
				return netlink.Uevent{Subsystem: "drm"}, err
			}
			return netlink.Uevent{}, os.ErrClosed
		},
		close: func() error { close(r.uevents); return nil },
	}
	return r
}

func (r *displayRig) statusFile(name string) string {
	return filepath.Join(r.feed.folder, name, "status")
}

// set replaces the file in one step, as the feed may be reading.
func (r *displayRig) set(name, status string) {
	put(r.t, r.statusFile(name)+".new", status+"\n")
	peertest.Must(r.t, os.Rename(r.statusFile(name)+".new", r.statusFile(name)))
}

func (r *displayRig) expect(name event.Name, connector string, external bool) {
	r.t.Helper()
	equal(r.t, "the event", r.Next(), event.New(name, connector, event.Fields{"connector": connector}))
	equal(r.t, "the state", r.State().ExternalDisplay, external)
}

func TestWhichConnectorsAreExternalDisplays(t *testing.T) {
	r := newDisplayRig(t)
	for _, name := range []string{
		"card0", "renderD128", "card0-eDP-1", "card0-LVDS-1", "card0-DSI-1", "card0-DPI-1", "card0-SPI-1", "card0-USB-1",
		"card0-Unknown-1", "card0-Virtual-1", "card0-Writeback-1", "card0-DP-10", "card0-HDMI-A-1", "card12-DVI-I-1",
	} {
		r.set(name, "connected")
	}
	r.set("card0-DP-1", "disconnected")
	r.set("card0-SVIDEO-1", "unknown")
	got, err := connectedDisplays(r.feed.folder, nil)
	peertest.Must(t, err)
	equal(t, "displays", got, []string{"DP-10", "HDMI-A-1", "DVI-I-1"})
}

func TestDisplaysComeAndGo(t *testing.T) {
	r := newDisplayRig(t)
	r.set("card0-HDMI-A-1", "connected")
	stop := sourcetest.Start(t, r.feed)
	equal(t, "the first reading", r.State().ExternalDisplay, true)

	r.set("card1-DVI-I-1", "connected")
	r.uevents <- nil
	r.expect(event.DisplayConnect, "DVI-I-1", true)

	r.set("card0-HDMI-A-1", "disconnected")
	r.uevents <- netlink.ErrOverflow
	r.expect(event.DisplayDisconnect, "HDMI-A-1", true)

	peertest.Must(t, os.RemoveAll(r.feed.folder))
	r.feed.Woke()
	r.expect(event.DisplayDisconnect, "DVI-I-1", false)

	stop()
	equal(t, "readings", r.States(), []machine.State{{ExternalDisplay: true}, {}})
	equal(t, "overflows", r.Faults(overflowCause), 1)
	equal(t, "health", r.Health("").State, source.Gone)
}

func TestAStatusThatChangesAfterItsUevent(t *testing.T) {
	r := newDisplayRig(t)
	r.feed.probeDelay = time.Second
	sourcetest.Start(t, r.feed)
	equal(t, "the reading with no card", r.State().ExternalDisplay, false)
	r.set("card0-DP-1", "unknown")
	r.set("card0-DP-2", "connected")
	r.uevents <- nil
	r.expect(event.DisplayConnect, "DP-2", true)
	r.set("card0-DP-1", "connected")
	r.expect(event.DisplayConnect, "DP-1", true)
}

func TestAnUnreadableConnectorCausesNoEvent(t *testing.T) {
	r := newDisplayRig(t)
	stuck := r.statusFile("card0-DP-1")
	peertest.Must(t, os.MkdirAll(filepath.Dir(stuck), 0o755))
	peertest.Must(t, unix.Mkfifo(stuck, 0o600))
	awaitHealth := func(want source.Condition) {
		peertest.Eventually(t, string(want), func() bool { return r.Health("").State == want })
	}
	sourcetest.Start(t, r.feed)
	awaitHealth(source.Failed)
	equal(t, "the first reading", r.State().ExternalDisplay, false)
	writer, err := os.OpenFile(stuck, os.O_WRONLY, 0)
	peertest.Must(t, err)
	r.set("card0-DP-1", "connected")
	writer.Close()
	awaitHealth(source.OK)

	peertest.Must(t, os.Remove(stuck))
	peertest.Must(t, os.Mkdir(stuck, 0o755))
	r.uevents <- nil
	awaitHealth(source.Failed)
	equal(t, "the state", r.State().ExternalDisplay, true)
	equal(t, "events", r.Take(), nil)
}
