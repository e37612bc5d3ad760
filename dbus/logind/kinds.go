package logind

import (
	"context"
	"errors"
	"os"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/power"
)

const (
	systemd      = "org.freedesktop.systemd1"
	systemdIface = systemd + ".Manager"
	// kindTimeout is how long we wait, after PrepareForSleep, for the monitor to see it too.
	kindTimeout = 500 * time.Millisecond
)

var errNoMonitor = errors.New("the bus does not let us monitor it")

// A SleepObserver hears what PrepareForSleep leaves out. Run calls it.
type SleepObserver interface {
	// Chosen comes just before a sleep is announced. The kind is empty if unknown.
	Chosen(kind string)
	// JobBegan and JobEnded tell of every sleep that systemd carries out, announced or not.
	JobBegan(kind string)
	JobEnded(succeeded bool)
}

// ObserveSleeps adds to what WatchSleep reports. underWay says that the last process
// ended during a sleep, whose end may have passed. Call it before Run.
func (m *Manager) ObserveSleeps(observer SleepObserver, underWay bool) {
	m.observer, m.sleeping = observer, underWay
}

func serviceFor(kind string) string { return power.Way(kind).Service() }
func targetPath(kind string) string { return power.Way(kind).TargetPath() }

// kindNamed returns the kind for which spell gives text, or "".
func kindNamed(text string, spell func(kind string) string) string {
	for _, kind := range event.SystemdSleepKinds() {
		if spell(kind) == text {
			return kind
		}
	}
	return ""
}

// followJobs asks the bus for the signals of systemd's sleep jobs. systemd sends them
// without a Subscribe call from us, since logind has made one.
func (s *session) followJobs(ctx context.Context) (err error) {
	if s.systemdOwner, err = s.bus.Follow(ctx, systemd); err != nil {
		return err
	}
	for _, kind := range event.SystemdSleepKinds() {
		rule := "type='signal',sender='" + systemd + "',interface='" + systemdIface + "',arg2='" + serviceFor(kind) + "'"
		if err := s.bus.Ask(ctx, "AddMatch", rule).Err; err != nil {
			return err
		}
	}
	return nil
}

func (s *session) handleJob(signal *godbus.Signal) {
	var id uint32
	var job godbus.ObjectPath
	var unit, result string
	switch signal.Name {
	case systemdIface + ".JobNew":
		if godbus.Store(signal.Body, &id, &job, &unit) == nil && kindNamed(unit, serviceFor) != "" {
			s.sleeping = true
			s.observer.JobBegan(kindNamed(unit, serviceFor))
		}
	case systemdIface + ".JobRemoved":
		if godbus.Store(signal.Body, &id, &job, &unit, &result) == nil && kindNamed(unit, serviceFor) != "" {
			s.observer.JobEnded(result == "done")
		}
	}
}

// A kindMonitor learns the kind of a sleep at its announcement, when there is no job
// yet. logind tells nobody, but it checks that the sleep's target can be loaded just
// before, whoever asked. Root may listen to that one call.
type kindMonitor struct {
	conn     *link.Conn
	messages chan *godbus.Message
	// kinds gets one kind for each announcement.
	kinds chan string
}

func openKindMonitor(ctx context.Context, address link.Address) (*kindMonitor, error) {
	ctx, cancel := context.WithTimeout(ctx, 4*kindTimeout)
	defer cancel()
	conn, err := link.Dial(ctx, address)
	if err != nil {
		return nil, err
	}
	rules := []string{sleepSignals}
	for _, kind := range event.SystemdSleepKinds() {
		rules = append(rules, "type='method_call',sender='"+service+"',member='Get',path='"+targetPath(kind)+"'")
	}
	m := &kindMonitor{conn, make(chan *godbus.Message, 16), make(chan string, 1)}
	// This keeps the library from answering the calls that it overhears. The answer
	// to our request then comes the same way.
	conn.Eavesdrop(m.messages)
	conn.BusObject().Go(link.Driver+".Monitoring.BecomeMonitor", 0, nil, rules, uint32(0))
	for {
		select {
		case message, open := <-m.messages:
			if open && message.Type == godbus.TypeMethodReply {
				go m.listen()
				return m, nil
			} else if open && message.Type != godbus.TypeError {
				continue
			}
		case <-ctx.Done():
		}
		m.close()
		return nil, errNoMonitor
	}
}

// listen ends when the connection is closed.
func (m *kindMonitor) listen() {
	var kind string
	for {
		var message *godbus.Message
		select {
		case message = <-m.messages:
		case <-m.conn.Context().Done():
		}
		if message == nil {
			return
		}
		object, _ := message.Headers[godbus.FieldPath].Value().(godbus.ObjectPath)
		var entering bool
		if message.Type == godbus.TypeMethodCall {
			kind = kindNamed(string(object), targetPath)
		} else if object == managerPath && godbus.Store(message.Body, &entering) == nil {
			// Discard a kind that came too late for next, or the following sleep would get it.
			select {
			case <-m.kinds:
			default:
			}
			if entering {
				m.kinds <- kind
			}
			kind = ""
		}
	}
}

// ensureMonitor opens the monitor if need be. Without one, the kind is known from the job on.
func (s *session) ensureMonitor(ctx context.Context) {
	if s.observer == nil || s.monitorRefused || os.Geteuid() != 0 || (s.monitor != nil && s.monitor.conn.Connected()) {
		return
	}
	var err error
	if s.monitor, err = openKindMonitor(ctx, s.address); err != nil {
		s.monitorRefused = true
		s.log.Debug("sleep.prepare will call every sleep a suspend", "error", err)
	}
}

// next returns the kind of the sleep that has just been announced, or "".
func (m *kindMonitor) next() string {
	if m == nil {
		return ""
	}
	select {
	case kind := <-m.kinds:
		return kind
	case <-m.conn.Context().Done():
	case <-time.After(kindTimeout):
	}
	return ""
}

func (m *kindMonitor) close() {
	if m != nil {
		// The library would close the channel while its reader may still send on it.
		m.conn.Eavesdrop(nil)
		m.conn.Close()
	}
}
