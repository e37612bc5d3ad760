package logind

import (
	"fmt"
	"testing"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

// news is a SleepObserver that tells what it hears.
type news chan string

func (n news) Chosen(kind string)      { n <- "chosen " + kind }
func (n news) JobBegan(kind string)    { n <- "began " + kind }
func (n news) JobEnded(succeeded bool) { n <- fmt.Sprint("ended ", succeeded) }

func (n news) expect(t *testing.T, want string) {
	t.Helper()
	if got := peertest.Receive(t, n); got != want {
		t.Fatalf("heard %q, want %q", got, want)
	}
}

func TestTheKindIsThatOfLogindsLastCheckAndOfSystemdsJob(t *testing.T) {
	bus := bustest.New(t, bustest.Open).Start()
	logind, manager, other := startStandIn(t, bus), bus.Connect(), bus.Connect()
	_, err := manager.RequestName(systemd, 0)
	must(t, err)
	heard := make(news, 8)
	f := run(t, func(m *Manager) { m.ObserveSleeps(heard, false) })
	f.WatchSleep()
	f.expectLocks()
	check := func(by *link.Conn, kind string) {
		by.Object(systemd, godbus.ObjectPath(targetPath(kind))).Call(link.Properties+".Get", 0, systemd+".Unit", "LoadState")
	}
	const job = godbus.ObjectPath("/job/1")
	for _, kind := range event.SystemdSleepKinds() {
		check(logind.conn, event.KindHibernate)
		check(logind.conn, kind)
		check(other, event.KindHybridSleep)
		must(t, logind.conn.Emit(managerPath, managerIface+".PrepareForSleep", true))
		heard.expect(t, "chosen "+kind)
		f.expectSleep(true)
		must(t, other.Emit("/", systemdIface+".JobNew", uint32(1), job, serviceFor(event.KindHybridSleep)))
		must(t, manager.Emit("/", systemdIface+".JobNew", uint32(1), job, "other.service"))
		must(t, manager.Emit("/", systemdIface+".JobNew", uint32(1), job, serviceFor(kind)))
		must(t, manager.Emit("/", systemdIface+".JobRemoved", uint32(1), job, serviceFor(kind), "dependency"))
		heard.expect(t, "began "+kind)
		heard.expect(t, "ended false")
	}
}

func TestASleepThatEndedBeforeTheStartIsReportedOver(t *testing.T) {
	startStandIn(t, bustest.New(t, bustest.Open).Start())
	f := run(t, func(m *Manager) { m.ObserveSleeps(make(news), true) })
	f.WatchSleep()
	f.expectSleep(false)
}
