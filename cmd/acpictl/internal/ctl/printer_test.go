package ctl

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
)

func openTerminal(t *testing.T, columns uint16) *os.File {
	t.Helper()
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	peertest.Need(t, err)
	t.Cleanup(func() { terminal.Close() })
	if err := unix.IoctlSetWinsize(int(terminal.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Col: columns}); err != nil {
		t.Fatal(err)
	}
	return terminal
}

func TestColourOnlyOnATerminalThatWantsIt(t *testing.T) {
	terminal := openTerminal(t, 90)
	for _, c := range []struct{ term, noColor, want string }{
		{"xterm", "", "\x1b[31mbad\x1b[0m"},
		{"xterm", "1", "bad"},
		{"dumb", "", "bad"},
	} {
		t.Setenv("TERM", c.term)
		t.Setenv("NO_COLOR", c.noColor)
		if p := newPrinter(terminal); p.paint(red("bad")) != c.want || p.columns != 90 {
			t.Errorf("%+v: got %q in %d columns", c, p.paint(red("bad")), p.columns)
		}
	}
}

func TestTableAlignsAndWrapsItsProse(t *testing.T) {
	var out strings.Builder
	table := newTable("NAME", "TEXT")
	table.add(plain("größer"), plain("one two three four five six seven"), plain("eight"))
	table.add(plain("empty"))
	table.flush(&printer{w: &out, columns: 30})
	const want = "NAME    TEXT\n" +
		"größer  one two three four\n" +
		"        five six seven eight\n" +
		"empty\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestFailedWriteFailsTheCommand(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	peertest.Need(t, err)
	defer full.Close()
	var stderr strings.Builder
	if status := Main(t.Context(), []string{"acpictl", "events"}, full, &stderr); status != 1 || !strings.Contains(stderr.String(), "no space") {
		t.Errorf("status %d, stderr %q", status, &stderr)
	}
}

func FuzzOutputCannotSteerATerminal(f *testing.F) {
	for _, seed := range []string{"", "plain words", "\x1b[2J\r\n", "\u009b\x7f\xff", "\U000e0001 \u202e"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var out strings.Builder
		p := &printer{w: &out, columns: 40}
		p.jsonLine(text)
		var decoded string
		if err := json.Unmarshal([]byte(out.String()), &decoded); err != nil || decoded != string([]rune(text)) {
			t.Errorf("%q became %s (%v)", text, &out, err)
		}
		p.paragraph("", plain(text), bold(text), faint(text), red(text), green(text), yellow(text))
		if strings.ContainsFunc(out.String(), func(r rune) bool { return r != '\n' && unicode.IsControl(r) }) {
			t.Errorf("control character in %q", &out)
		}
	})
}
