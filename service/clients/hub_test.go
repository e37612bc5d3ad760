package clients

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

func TestMain(m *testing.M) {
	if path := os.Getenv(childSocket); path != "" {
		if err := runChild(path); err != nil {
			log.Fatal(err)
		}
		return
	}
	goleak.VerifyTestMain(m)
}

var must = peertest.Must

type fixture struct {
	*Hub
	t    testing.TB
	path string
	logs peertest.Log
}

func listen(t testing.TB, opts Options) *fixture {
	if opts.Path == "" {
		opts.Path = peertest.SocketPath(t)
	}
	f := &fixture{t: t, path: opts.Path}
	var err error
	f.Hub, err = Listen(opts, nil, f.logs.Logger())
	must(t, err)
	t.Cleanup(f.Close)
	return f
}

func usual() Options { return Options{Mode: 0o666, MaxClients: 256} }

func (f *fixture) awaitClients(want int) {
	f.t.Helper()
	peertest.Eventually(f.t, fmt.Sprint(want, " clients"), func() bool {
		connected, _, _ := f.Stats()
		return connected == want
	})
}

type reader struct {
	*net.UnixConn
	t     testing.TB
	lines *bufio.Reader
}

func connect(t testing.TB, path string) *reader {
	t.Helper()
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(peertest.Patience)))
	return &reader{conn, t, bufio.NewReader(conn)}
}

func (r *reader) expect(want string) {
	r.t.Helper()
	if got, err := r.lines.ReadString('\n'); got != want+"\n" {
		r.t.Fatalf("got %.60q, %v; want %.60q", got, err, want)
	}
}

// expectPrefix reads whole lines, numbered from 0, until the hub hangs up.
func (r *reader) expectPrefix(line func(int) string) {
	r.t.Helper()
	for i := 0; ; i++ {
		if _, err := r.lines.Peek(1); errors.Is(err, io.EOF) {
			return
		}
		r.expect(line(i))
	}
}

func ordinary(i int) string { return fmt.Sprintf("battery PNP0C0A:00 00000080 %08x", i) }
func longest(i int) string  { return fmt.Sprintf("%0*d", event.MaxLine, i) }

func TestWhoeverHasConnectedGetsTheLine(t *testing.T) {
	f := listen(t, usual())
	for i := range 500 {
		r := connect(t, f.path)
		f.Broadcast(ordinary(i))
		r.expect(ordinary(i))
		r.Close()
	}
	f.awaitClients(0)
}

func TestInheritedListener(t *testing.T) {
	path := peertest.SocketPath(t)
	unit, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	defer unit.Close()
	file, err := unit.File()
	must(t, err)
	defer file.Close()
	early := connect(t, path)
	f := listen(t, Options{Path: path, Group: "ignored", MaxClients: 1, Inherited: file})
	f.Broadcast("")
	early.expect("")

	connected, err := early.File()
	must(t, err)
	defer connected.Close()
	if _, err := Listen(Options{Inherited: connected}, nil, f.log); err == nil || !strings.Contains(err.Error(), "Accept=no") {
		t.Errorf("a connection passed for a listener: %v", err)
	}
	f.Close()
	connect(t, path)
}

func TestSocketFile(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	opts := Options{Path: peertest.SocketPath(t), Mode: 0o660, Group: strconv.Itoa(os.Getegid())}
	if os.Geteuid() == 0 {
		opts.Group = strconv.Itoa(peertest.Nobody)
	}
	listen(t, opts).Close()
	f := listen(t, opts)
	info, err := os.Stat(f.path)
	must(t, err)
	if gid := info.Sys().(*syscall.Stat_t).Gid; info.Mode() != fs.ModeSocket|0o660 || fmt.Sprint(gid) != opts.Group {
		t.Errorf("got %v and group %d", info.Mode(), gid)
	}

	file := filepath.Join(filepath.Dir(f.path), "notes")
	must(t, os.WriteFile(file, []byte("mine"), 0o600))
	for want, opts := range map[string]Options{
		"another daemon is listening": {Path: f.path},
		"is not a socket":             {Path: file},
		"one of 1 to 107":             {Path: file + strings.Repeat("x", 108)},
		`no group "no-such-group"`:    {Path: file + "2", Group: "no-such-group"},
		"no such file or directory":   {Path: file + "3/socket"},
	} {
		if _, err := Listen(opts, nil, f.log); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if text, _ := os.ReadFile(file); string(text) != "mine" {
		t.Errorf("the file now holds %q", text)
	}
}

func TestPausedClientLosesNothing(t *testing.T) {
	for _, tc := range []struct {
		line  func(int) string
		count int
	}{{ordinary, maxBacklogLines}, {longest, maxBacklogBytes / event.MaxLine}} {
		f := listen(t, usual())
		paused, prompt := connect(t, f.path), connect(t, f.path)
		for i := range tc.count {
			f.Broadcast(tc.line(i))
			prompt.expect(tc.line(i))
		}
		for i := range tc.count {
			paused.expect(tc.line(i))
		}
		f.Broadcast("live")
		paused.expect("live")
		peertest.Eventually(t, "the backlog to be freed", func() bool {
			f.mu.Lock()
			defer f.mu.Unlock()
			return f.backlog.lines == nil && f.backlog.bytes == 0 && f.lagging == 0
		})
	}
}

func TestStuckClientIsCutOffAfterAWholeLine(t *testing.T) {
	mixed := func(i int) string { return fmt.Sprintf("%0*d", i*7919%event.MaxLine, i) }
	for _, line := range []func(int) string{ordinary, longest, mixed} {
		f := listen(t, usual())
		stuck, prompt := connect(t, f.path), connect(t, f.path)
		for i, dropped := 0, uint64(0); dropped == 0; i++ {
			if i > 2*maxBacklogLines {
				t.Fatal("the backlog has no bound")
			}
			f.Broadcast(line(i))
			prompt.expect(line(i))
			_, dropped, _ = f.Stats()
		}
		stuck.expectPrefix(line)
		f.awaitClients(1)
	}
}

// A packet socket shows where each write ends.
func TestOneLineAWriteWhileCatchingUp(t *testing.T) {
	address := &net.UnixAddr{Name: peertest.SocketPath(t), Net: "unixpacket"}
	unit, err := net.ListenUnix(address.Net, address)
	must(t, err)
	defer unit.Close()
	file, err := unit.File()
	must(t, err)
	defer file.Close()
	f := listen(t, Options{MaxClients: 1, Inherited: file})
	conn, err := net.DialUnix(address.Net, nil, address)
	must(t, err)
	defer conn.Close()
	const count = 5000
	for i := range count {
		f.Broadcast(ordinary(i))
	}
	buffer := make([]byte, 4096)
	for i := range count {
		if n, err := conn.Read(buffer); string(buffer[:n]) != ordinary(i)+"\n" {
			t.Fatalf("write %d was %q, %v", i, buffer[:n], err)
		}
	}
}

func TestHalfClosedClientKeepsReceiving(t *testing.T) {
	f := listen(t, usual())
	r := connect(t, f.path)
	_, err := r.Write([]byte("hello\n"))
	must(t, errors.Join(err, r.CloseWrite()))
	f.awaitClients(1)
	f.Broadcast("line")
	r.expect("line")
	r.Close()
	f.awaitClients(0)
}

func TestCloseFlushes(t *testing.T) {
	f := listen(t, usual())
	stuck, late := connect(t, f.path), connect(t, f.path)
	const count = 600
	for i := range count {
		f.Broadcast(ordinary(i))
	}
	go f.Close()
	for i := range count {
		late.expect(ordinary(i))
	}
	peertest.Receive(t, f.done)
	stuck.expectPrefix(ordinary)
}

func TestSlots(t *testing.T) {
	f := listen(t, Options{Mode: 0o666, MaxClients: 4})
	var admitted []*reader
	try := func(uid int, want bool) {
		t.Helper()
		var r *reader
		peertest.AsUser(t, uid, func() { r = connect(t, f.path) })
		f.Broadcast("line")
		if line, _ := r.lines.ReadString('\n'); (line != "") != want {
			t.Fatalf("user %d got %q with %d admitted", uid, line, len(admitted))
		}
		if want {
			admitted = append(admitted, r)
		}
	}
	for _, want := range []bool{true, true, true, false} {
		try(peertest.Nobody, want)
	}
	try(peertest.Daemon, true)
	try(peertest.Daemon+1, false)
	try(0, true)
	admitted[0].Close()
	f.awaitClients(4)
	try(peertest.Daemon+1, true)
	if _, _, refused := f.Stats(); refused != 2 || f.logs.Count("refused") != 1 {
		t.Errorf("refused %d, and logged it %d times", refused, f.logs.Count("refused"))
	}
}

func TestNoFreeDescriptors(t *testing.T) {
	f := listen(t, usual())
	fd, err := newSocket()
	must(t, err)
	conn := os.NewFile(uintptr(fd), "client")
	defer conn.Close()
	var limit unix.Rlimit
	must(t, unix.Getrlimit(unix.RLIMIT_NOFILE, &limit))
	restore := func() { must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &limit)) }
	defer restore()
	must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Max: limit.Max}))
	must(t, unix.Connect(fd, fileAddress(f.path)))
	f.Broadcast("one")
	f.Broadcast("two")
	for turns := 0; f.serveOne(); turns++ {
		if turns > 2 {
			t.Fatal("the poller spins")
		}
	}
	restore()
	f.awaitClients(1)
	if got := f.logs.Count("cannot accept"); got != 1 {
		t.Errorf("logged %d times", got)
	}
}

func BenchmarkBroadcast(b *testing.B) {
	for _, count := range []int{1, 200} {
		b.Run(fmt.Sprint(count, " clients"), func(b *testing.B) {
			f := listen(b, usual())
			readers := make([]*reader, count)
			for i := range readers {
				readers[i] = connect(b, f.path)
				must(b, readers[i].SetDeadline(time.Time{}))
			}
			f.awaitClients(count)
			const batch = 100
			line := ordinary(0)
			unread := make([]byte, batch*(len(line)+1))
			b.ReportAllocs()
			for sent := 1; b.Loop(); sent++ {
				f.Broadcast(line)
				if sent%batch == 0 {
					b.StopTimer()
					for _, r := range readers {
						_, err := io.ReadFull(r, unread)
						must(b, err)
					}
					b.StartTimer()
				}
			}
		})
	}
}
