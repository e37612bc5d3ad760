package logging

import (
	"bytes"
	"io"
	"log/slog"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestDeviceTextCannotForgeALineOrAField(t *testing.T) {
	var out bytes.Buffer
	log := New(Stream(&out, false), slog.LevelInfo)
	log.Logger().With("rule", "a").Info("seen", "line", "x\nacpid: \"y\" rule=b\x1b\xff")
	log.Logger().Debug("hidden")
	log.Close()
	if want := `acpid: seen rule=a line="x\x0aacpid: \"y\" rule=b\x1b\xff"` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestAStalledLogDropsCountsAndSaysSo(t *testing.T) {
	reader, writer := io.Pipe()
	log := New(Stream(writer, false), slog.LevelInfo)
	const sent = 3 * queueSize
	for range sent {
		log.Logger().Info("entry")
	}
	go func() {
		log.Close()
		<-log.done
		_ = writer.Close()
	}()
	text, _ := io.ReadAll(reader)
	written := uint64(strings.Count(string(text), "entry"))
	if log.Dropped() == 0 || written+log.Dropped() != sent || !strings.Contains(string(text), "fell behind") {
		t.Errorf("%d written and %d dropped of %d", written, log.Dropped(), sent)
	}
}
