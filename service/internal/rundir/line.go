package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// A line is a JSON object whose first member is a checksum of the others, since a
// bad byte often leaves valid JSON. Earlier releases wrote no checksum.
const (
	checksumKey    = `{"line_crc32":`
	checksumLength = len(checksumKey + `"01234567",`)
)

var errChecksum = errors.New("the checksum does not match")

func checksumOf(members []byte) []byte {
	return fmt.Appendf(nil, `%s"%08x",`, checksumKey, crc32.ChecksumIEEE(members))
}

func hasChecksums(file []byte) bool { return bytes.Contains(file, []byte(checksumKey)) }

// encodeLine takes a struct of which at least one field is written.
func encodeLine[T any](value T) ([]byte, error) {
	object, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	object = append(object, '\n')
	members := object[1:]
	return append(checksumOf(members), members...), nil
}

// decodeLine takes a line with its newline.
func decodeLine[T any](line []byte, checked bool) (*T, error) {
	if checked && (len(line) < checksumLength || !bytes.HasPrefix(line, checksumOf(line[checksumLength:]))) {
		return nil, errChecksum
	}
	value := new(T)
	if err := json.Unmarshal(line, value); err != nil {
		return nil, err
	}
	return value, nil
}

// isCutShort reports whether a line is the sound beginning of one, as a crash in mid-write leaves it.
func isCutShort(line []byte) bool {
	err := json.NewDecoder(bytes.NewReader(line)).Decode(new(json.RawMessage))
	return errors.Is(err, io.ErrUnexpectedEOF) && !bytes.HasSuffix(line, []byte("\n"))
}
