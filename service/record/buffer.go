package record

import (
	"encoding/json"

	"acpid-ng/service/sleep"
)

// A Buffer stands in for the runtime folder, in a timeline. The zero value is that of a boot.
type Buffer struct {
	whole change
	// Sleep is the sleep that is under way, as last saved.
	Sleep *sleep.Record
	used  bool
}

// Open is the function Open. What it returns has been through JSON, as if it came from the files.
func (b *Buffer) Open() (*Record, Saved, error) {
	sum, err := throughJSON(b.whole)
	if err != nil {
		return nil, Saved{}, err
	}
	left := sum.saved()
	left.Restarted, b.used = b.used, true
	left.Sleep, err = throughJSON(b.Sleep)
	return newRecord(b, left), left, err
}

func throughJSON[T any](value T) (decoded T, err error) {
	text, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(text, &decoded)
	}
	return decoded, err
}

func (b *Buffer) write(_, whole change) error {
	b.whole = whole
	return nil
}

// Close does nothing.
func (b *Buffer) Close() {}
