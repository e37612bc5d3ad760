package eventfile

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func openFile(t *testing.T, path string, inherited *os.File, finite bool) (*File, *sourcetest.Recorder) {
	t.Helper()
	sink := sourcetest.New(t)
	f, err := open(sink.Env(), path, inherited)
	peertest.Must(t, err)
	if f.Finite() != finite {
		t.Fatalf("Finite is %t", f.Finite())
	}
	return f, sink
}

func makeFIFO(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	peertest.Must(t, unix.Mkfifo(path, 0o600))
	return path
}

func write(t testing.TB, path, text string) {
	t.Helper()
	peertest.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

func expect(t *testing.T, sink *sourcetest.Recorder, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if ev := sink.Next(); ev.Line != line || ev.Origin != event.File {
			t.Fatalf("got %.40q of origin %d, want %.40q", ev.Line, ev.Origin, line)
		}
	}
	if extra := sink.Take(); len(extra) > 0 {
		t.Fatalf("unexpected %.40q", extra[0].Line)
	}
}

func TestRegularFile(t *testing.T) {
	path, longest := filepath.Join(t.TempDir(), "events"), strings.Repeat("x", event.MaxLine)
	write(t, path, "a\n\n"+longest+"\n"+longest+"x\n"+strings.Repeat(longest, 5)+"\nlast")
	f, sink := openFile(t, path, nil, true)
	f.Run(t.Context())
	expect(t, sink, "a", "", longest, "last")
	if got := sink.Faults("line too long"); got != 2 {
		t.Errorf("%d faults, want 2", got)
	}
}

func TestShellPipe(t *testing.T) {
	r, w, err := os.Pipe()
	peertest.Must(t, err)
	defer r.Close()
	f, sink := openFile(t, fmt.Sprintf("/proc/self/fd/%d", r.Fd()), nil, true)
	go func() {
		defer w.Close()
		fmt.Fprint(w, "a\nb")
	}()
	f.Run(t.Context())
	expect(t, sink, "a", "b")
}

func TestWritersComeAndGo(t *testing.T) {
	for _, mode := range []int{os.O_RDWR, os.O_RDONLY} {
		path := makeFIFO(t)
		file, err := os.OpenFile(path, mode|unix.O_NONBLOCK, 0)
		peertest.Must(t, err)
		write(t, path, "queued\n")
		f, sink := openFile(t, path, file, false)
		sourcetest.Start(t, f)
		expect(t, sink, "queued")
		for range 3 {
			write(t, path, "in two ")
			write(t, path, "parts\n")
			expect(t, sink, "in two parts")
		}
	}
}

func TestInheritedOtherFIFOIsClosed(t *testing.T) {
	old, err := os.OpenFile(makeFIFO(t), os.O_RDWR, 0)
	peertest.Must(t, err)
	path := makeFIFO(t)
	f, sink := openFile(t, path, old, false)
	sourcetest.Start(t, f)
	write(t, path, "new\n")
	expect(t, sink, "new")
	if old.Close() == nil {
		t.Error("the old FIFO stayed open")
	}
}

// A hook is a sink that calls back after each event.
type hook struct {
	source.Sink
	afterEmit func()
}

func (h hook) Emit(ev *event.Event) {
	h.Sink.Emit(ev)
	h.afterEmit()
}

func TestStopTearsNoLine(t *testing.T) {
	path := makeFIFO(t)
	kept, err := os.OpenFile(path, os.O_RDWR, 0)
	peertest.Must(t, err)
	f, sink := openFile(t, path, nil, false)
	ctx, cancel := context.WithCancel(t.Context())
	f.env.Sink = hook{sink, sync.OnceFunc(func() {
		cancel()
		write(t, path, "cond\nthird\n")
	})}
	write(t, path, "first\nse")
	f.Run(ctx)
	expect(t, sink, "first", "second")

	f, sink = openFile(t, path, kept, false)
	sourcetest.Start(t, f)
	expect(t, sink, "third")
}

func TestDevicesAndProcAreNotFinite(t *testing.T) {
	for _, path := range []string{os.DevNull, "/proc/self/comm"} {
		f, sink := openFile(t, path, nil, false)
		sourcetest.Start(t, f)
		peertest.Eventually(t, "the end", func() bool { return sink.Health("").State == source.Absent })
	}
}

func TestOpenErrorsNameTheFile(t *testing.T) {
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "missing")} {
		if _, err := Open(sourcetest.New(t).Env(), path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

// The letter L stands for half the longest line.
func FuzzSplitter(f *testing.F) {
	f.Add("a\n\nbc", uint16(0))
	f.Add("LL\nLLx\nok\nLLL", uint16(999))
	f.Fuzz(func(t *testing.T, text string, step uint16) {
		text = strings.Replace(text, "L", strings.Repeat("x", event.MaxLine/2), 8)
		var got, want []string
		for line := range strings.Lines(text) {
			if line = strings.TrimSuffix(line, "\n"); len(line) > event.MaxLine {
				line = "refused\n"
			}
			want = append(want, line)
		}
		s := newSplitter(func(line string) { got = append(got, line) }, func() { got = append(got, "refused\n") })
		for chunk := range slices.Chunk([]byte(text), int(step)+1) {
			s.advance(copy(s.room(), chunk))
		}
		if s.finish(); !slices.Equal(got, want) {
			t.Fatalf("got %.20q, want %.20q", got, want)
		}
	})
}
