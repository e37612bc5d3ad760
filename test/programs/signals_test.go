package programs

import (
	"syscall"
	"testing"
)

var userSignals = map[string]syscall.Signal{
	"PWR": syscall.SIGPWR, "USR1": syscall.SIGUSR1, "USR2": syscall.SIGUSR2, "ALRM": syscall.SIGALRM, "POLL": syscall.SIGIO,
	"WINCH": syscall.SIGWINCH, "CONT": syscall.SIGCONT, "VTALRM": syscall.SIGVTALRM, "XCPU": syscall.SIGXCPU, "XFSZ": syscall.SIGXFSZ,
	"HUP": syscall.SIGHUP,
}

func TestOnlyStopSignalsEndTheDaemon(t *testing.T) {
	r := parallel(t)
	for _, stop := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGQUIT} {
		p := r.serve().signal(syscall.SIGPIPE)
		for _, signal := range userSignals {
			p.signal(signal)
		}
		r.pass(lidClose)
		p.signal(stop).wantExit(0)
	}
}

func TestPwractionSeesSignals(t *testing.T) {
	r := parallel(t)
	r.write("actions", `note:signal/.*::!record "$1" "$2"`+"\n")
	r.rule("all", "event=.*", `action=record "%e"`)
	p := r.serve()
	c := r.connect()
	var want []string
	for name, signal := range userSignals {
		p.signal(signal)
		want = append(want, "[note][signal/"+name+"]")
		r.wantCalls(want...)
	}
	// Neither the socket nor the catch-all rule has seen them.
	r.send(lidClose)
	c.want(lidClose)
	r.wantCalls(append(want, "["+lidClose+"]")...)
}

func TestTerminationSequence(t *testing.T) {
	r := parallel(t)
	r.write("actions", `work:signal/USR1::!record work; hold; record done
term:signal/TERM:queue=hipri,always:term
stop:pwrd/terminate:queue=hipri:stop
note:pwrd/terminate::!record terminating
drain:pwrd/terminate::idle
quit:pwrd/terminate::exit 42
`)
	p := r.serve().signal(syscall.SIGUSR1)
	r.wantCalls("[work]")
	p.signal(syscall.SIGTERM)
	r.wantCalls("[work]", "[terminating]")
	r.release()
	p.wantExit(42)
	equal(r, "calls before the exit", []string{"[work]", "[terminating]", "[done]"}, r.calls())
}

func TestSecondTermEndsTheDaemon(t *testing.T) {
	r := parallel(t)
	r.write("actions", "term:signal/TERM:queue=hipri,always:term\nlinger:pwrd/terminate::!record terminating; hold\n")
	p := r.serve().signal(syscall.SIGTERM)
	r.wantCalls("[terminating]")
	p.signal(syscall.SIGTERM).wantExit(3)
}

func TestHungTerminationIsCutShort(t *testing.T) {
	r := parallel(t)
	r.write("actions", "linger:signal/TERM::!hold\n")
	r.contains(r.serve().stop().log(), "cut short")
}
