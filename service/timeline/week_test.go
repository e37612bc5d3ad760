package timeline

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"acpid-ng/rules/config"
)

// BenchmarkWeek reads and plays a week with 2,000 events on all the examples.
func BenchmarkWeek(b *testing.B) {
	const events, target = 2000, 2 * time.Second
	cycle := []string{
		"ac.offline", "key.volumeup", "set battery=14%", "headphone.plug", "lid.close",
		"lid.open", "headphone.unplug", "ac.online", "set battery=80%", "display.connect",
		"disk.add uuid=YOUR-UUID", "display.disconnect",
	}
	var text strings.Builder
	text.WriteString("rules ../../packaging/examples\ngiven battery=80%\nlogin ann\n")
	for i := range events {
		fmt.Fprintf(&text, "%s\nwait %.1f\n", cycle[i%len(cycle)], (7 * 24 * time.Hour / events).Seconds())
	}
	for b.Loop() {
		week, problems := NewReader(Options{Config: new(config.Default())}).Read("week", text.String())
		if problems != nil {
			b.Fatal(problems)
		}
		result, problems := week.Play()
		if problems != nil || len(result.Trace) < events {
			b.Fatalf("the trace has %d entries: %v", len(result.Trace), problems)
		}
	}
	if each := b.Elapsed() / time.Duration(b.N); each > target {
		b.Errorf("a week takes %v, and the target is %v", each, target)
	}
}
