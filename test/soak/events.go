//go:build bench

package main

import (
	"bufio"
	"fmt"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	eventFIFO = "/run/soak.events"
	// ranFile gets a line "STEP EVENT-LINE" from each action.
	ranFile       = "/run/soak.ran"
	eventInterval = 20 * time.Millisecond
	markPrefix    = "mark "
	lidClose      = "button/lid LID close"
	lidOpen       = "button/lid LID open"
)

// A kind of event has a rule, which runs the steps for it.
type kind struct {
	line, keys string
	steps      []string
	// weight is its share of the events.
	weight int
}

var kinds = []kind{
	{"plain %d", "", []string{"plain"}, 6},
	{"delayed %d", "delay=300ms", []string{"delayed"}, 8},
	{"queued %d", "busy=queue", []string{"queued"}, 2},
	{"user %d", "user=user", []string{"user"}, 4},
	{"timed %d", "timeout=1min", []string{"timed"}, 1},
	{"own %d", "property=Nice=1", []string{"own"}, 1},
	{"session %d", "user=user\nproperty=Nice=1", []string{"session"}, 1},
	{"thermal_zone LNXTHERM:00 00000080 %08x", "", []string{"first", "second", "third"}, 2},
}

func setUp() {
	write := func(path, text string) { get(0, os.WriteFile(path, []byte(text+"\n"), 0o755)) }
	// A short sleep makes it likely that a fault meets a running action.
	write("/usr/local/bin/ran", "#!/bin/sh\necho \"$1 $ACPID_LINE\" >>"+ranFile+"\nexec sleep 0.01")
	for _, k := range kinds {
		if name := k.steps[0]; len(k.steps) == 1 {
			write("/etc/acpi/events/"+name, fmt.Sprintf("event=^%s\n%s\naction=ran %[1]s", name, k.keys))
		} else {
			write("/etc/devd.conf", `notify 0 { match "subsystem" "Thermal"; action "ran `+strings.Join(k.steps, `"; action "ran `)+`"; };`)
		}
	}
	write("/etc/acpi/events/state", "while=lid-closed\naction=ran on\nundo=ran off")
	write("/etc/default/acpid", `OPTIONS="-e `+eventFIFO+`"`)
	shell(`systemctl stop acpid.service; mkfifo ` + eventFIFO + `; install -m 666 /dev/null ` + ranFile + `
		loginctl enable-linger user; systemctl start user@1000 acpid.service`)
}

// A sentEvent is followed by a mark, in the same write. The daemon handles lines in
// turn, so once the mark comes out of the socket, the event is on record.
type sentEvent struct {
	kind      *kind
	line      string
	at        time.Time
	killsDone int64
	// These are set when the mark comes.
	markDelay  time.Duration
	killsBegun int64
}

func (e *sentEvent) recorded() bool { return e.markDelay > 0 }

type sender struct {
	random                *rand.Rand
	fifo                  *os.File
	killsBegun, killsDone atomic.Int64

	mu     sync.Mutex
	events []*sentEvent
}

func newSender(random *rand.Rand) *sender {
	s := &sender{random: random, fifo: get(os.OpenFile(eventFIFO, os.O_RDWR, 0))}
	go s.readMarks(get(net.Dial("unix", "/run/acpid.socket")))
	await("the daemon to accept a client", func() bool { return shell("ss -Hxl src /run/acpid.socket | awk '{print $3}'") == "0" })
	return s
}

func (s *sender) readMarks(socket net.Conn) {
	for lines := bufio.NewScanner(socket); lines.Scan(); {
		if number, isMark := strings.CutPrefix(lines.Text(), markPrefix); isMark {
			s.mu.Lock()
			e := s.events[get(strconv.Atoi(number))]
			e.markDelay, e.killsBegun = time.Since(e.at), s.killsBegun.Load()
			s.mu.Unlock()
		}
	}
	log.Panic("the daemon hung up on its client")
}

func (s *sender) send() *sentEvent {
	var choices []*kind
	for i := range kinds {
		for range kinds[i].weight {
			choices = append(choices, &kinds[i])
		}
	}
	k := choices[s.random.IntN(len(choices))]
	s.mu.Lock()
	number := len(s.events)
	e := &sentEvent{kind: k, line: fmt.Sprintf(k.line, number), at: time.Now(), killsDone: s.killsDone.Load()}
	s.events = append(s.events, e)
	s.mu.Unlock()
	get(fmt.Fprintf(s.fifo, "%s\n%s%d\n", e.line, markPrefix, number))
	return e
}

// sendDuring sends events and moves the lid until f returns. It ends with the lid open and every event read.
func (s *sender) sendDuring(f func()) {
	var over atomic.Bool
	go func() {
		f()
		over.Store(true)
	}()
	for ; !over.Load(); time.Sleep(eventInterval) {
		if s.send(); s.random.IntN(20) == 0 {
			get(fmt.Fprintln(s.fifo, []string{lidClose, lidOpen}[s.random.IntN(2)]))
		}
	}
	get(fmt.Fprintln(s.fifo, lidOpen))
	last := s.send()
	await("the last event", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return last.recorded()
	})
}
