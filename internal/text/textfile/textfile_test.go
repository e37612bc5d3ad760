package textfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"
)

func asUTF16(order binary.AppendByteOrder, s string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func asUTF32(order binary.AppendByteOrder, s string) string {
	var data []byte
	for _, r := range s {
		data = order.AppendUint32(data, uint32(r))
	}
	return string(data)
}

const (
	saved   = "# é 😀\r\nevent=x"
	decoded = "# é 😀\nevent=x\n"
)

var decodings = map[string]struct{ data, want string }{
	"empty":                          {"", ""},
	"only a mark":                    {"\uFEFF", ""},
	"UTF-8 mark":                     {"\uFEFF" + saved, decoded},
	"UTF-16 LE":                      {asUTF16(binary.LittleEndian, "\uFEFF"+saved), decoded},
	"UTF-16 BE":                      {asUTF16(binary.BigEndian, "\uFEFF"+saved), decoded},
	"line endings":                   {"a\rb\r\nc\n\r\n", "a\nb\nc\n\n"},
	"Ctrl-Z":                         {"a\r\n\x1a", "a\n"},
	"stray bytes after a UTF-8 mark": {"\uFEFFcaf\xe9 \uFFFD\n", "caf\xe9 \uFFFD\n"},
	"Latin-1":                        {"\xef caf\xe9\n", "\xef caf\xe9\n"},
}

func TestDecode(t *testing.T) {
	for name, c := range decodings {
		if got, err := decode([]byte(c.data)); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
	}
}

func TestDecodeErrors(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\nb\rc\x00d\n":                        "line 3: the file holds a NUL",
		"ab\n\x00":                                "line 2: the file holds a NUL",
		"event=x\naction=y\n\x00\x00\x00":         "line 3: the file holds a NUL",
		"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00": "line 1: the file holds a NUL",
		"\xff\xfea\x00\n\x00b":                    "line 2: the file holds a broken",
		"\xff\xfe\x00\xd8a\x00":                   "line 1: the file holds a broken",
	} {
		if _, err := decode([]byte(data)); err == nil || !strings.Contains(fmt.Sprintf("line %d: %s", err.Line, err.Cause), want) {
			t.Errorf("%.30q: got %v, want %q", data, err, want)
		}
	}
}

func TestOtherEncodingsMustBeSavedAsUTF8(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, data := range []string{asUTF16(order, saved), asUTF32(order, saved), asUTF32(order, "\uFEFF"+saved)} {
			if text, err := decode([]byte(data)); err == nil || err.Cure != saveAsUTF8 {
				t.Errorf("%q: got %q, %v", data, text, err)
			}
		}
	}
}

func TestRead(t *testing.T) {
	t.Chdir(t.TempDir())
	full := strings.Repeat("#", maxSize-1) + "\n"
	if err := errors.Join(
		os.WriteFile("full", []byte(full), 0o600),
		os.Symlink("full", "link"),
		os.Symlink("gone", "dangling"),
		os.Symlink("loop", "loop"),
		os.WriteFile("huge", nil, 0o600),
		os.Truncate("huge", 1<<32),
		os.WriteFile("secret", nil, 0),
		syscall.Mkfifo("fifo", 0o600),
	); err != nil {
		t.Fatal(err)
	}
	if got, err := Read("link"); got != full || err != nil {
		t.Errorf("a link to a file of the largest size: %d bytes, %v", len(got), err)
	}
	failures := map[string]string{
		"missing": "does not exist", "dangling": `dangling link to "gone"`, "loop": "symbolic links",
		"huge": "1 MiB", "fifo": "a FIFO", ".": "a directory", "/dev/zero": "a device",
		filepath.Join("full", "below"): "not a directory",
	}
	if os.Geteuid() != 0 {
		failures["secret"] = "permission denied"
	}
	for path, want := range failures {
		_, err := Read(path)
		if err == nil || err.Cure == "" || !strings.Contains(err.Cause, want) {
			t.Fatalf("%s: got %v, want %q", path, err, want)
		}
		if err.Missing != (path == "missing") {
			t.Errorf("%s: Missing is %v", path, err.Missing)
		}
	}
}

func TestReadOutlastsAWrongSize(t *testing.T) {
	const path = "/proc/self/cmdline" // its size is given as 0
	if _, err := Read(path); err == nil || !strings.Contains(err.Cause, "NUL byte") {
		t.Errorf("got %v, want the NUL that ends the first argument", err)
	}
}

func TestBlanks(t *testing.T) {
	blanks := []string{" ", "\t", "\v", "\f", "\u00a0", "\xa0", "\u2003", "\u200b", "\u202f", "\u3000", "\uFEFF"}
	for _, blank := range blanks {
		if got := BlankLen(blank + "x"); got != len(blank) {
			t.Errorf("BlankLen(%q) = %d", blank, got)
		}
		for _, text := range []string{"", "a b", "à", "†", "😠", "\n", "\xe9"} {
			padded := blank + blank + text + blank + " "
			if got := TrimRight(TrimLeft(padded)); got != text {
				t.Errorf("trimming %q gives %q, want %q", padded, got, text)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range decodings {
		f.Add([]byte(c.data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := decode(data)
		if err != nil {
			if err.Cure == "" {
				t.Fatalf("unclear error %v", err)
			}
			return
		}
		if strings.ContainsAny(text, "\r\x00") || text != "" && !strings.HasSuffix(text, "\n") {
			t.Fatalf("%q decodes to %q", data, text)
		}
		if trimmed := TrimRight(TrimLeft(text)); BlankLen(trimmed) != 0 || !strings.HasSuffix(text, trimmed) {
			t.Fatalf("%q trims to %q", text, trimmed)
		}
	})
}
