package eventfile

import (
	"bytes"

	"acpid-ng/internal/event"
)

// readSize is the usual capacity of a pipe. A read that empties the pipe ends
// where a write did, which is seldom inside a line.
const readSize = 64 << 10

// A splitter cuts a stream into lines. The caller reads into room, then calls advance.
type splitter struct {
	emit   func(line string)
	refuse func()
	// buffer starts with the held bytes of a line that has not ended.
	buffer []byte
	held   int
	// skipping is set inside a line that was refused.
	skipping bool
}

func newSplitter(emit func(line string), refuse func()) *splitter {
	return &splitter{emit: emit, refuse: refuse, buffer: make([]byte, event.MaxLine+readSize)}
}

func (s *splitter) room() []byte { return s.buffer[s.held : s.held+readSize] }

func (s *splitter) advance(size int) {
	start, end := 0, s.held+size
	for next := s.held; ; next = start {
		length := bytes.IndexByte(s.buffer[next:end], '\n')
		if length < 0 {
			break
		}
		if line := s.buffer[start : next+length]; s.accepts(line) {
			s.emit(string(line))
		}
		start, s.skipping = next+length+1, false
	}
	s.held = 0
	if rest := s.buffer[start:end]; s.accepts(rest) {
		s.held = copy(s.buffer, rest)
	}
}

// accepts refuses a line once, as soon as it is too long.
func (s *splitter) accepts(line []byte) bool {
	if !s.skipping && len(line) > event.MaxLine {
		s.skipping = true
		s.refuse()
	}
	return !s.skipping
}

func (s *splitter) midLine() bool { return s.held > 0 || s.skipping }

// finish emits a last line that has no newline.
func (s *splitter) finish() {
	if s.held > 0 {
		s.emit(string(s.buffer[:s.held]))
	}
}
