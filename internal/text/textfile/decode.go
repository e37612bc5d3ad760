package textfile

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	byteOrderMark = '\uFEFF'
	ctrlZ         = "\x1a" // DOS editors end a file with it
	saveAsUTF8    = "save it as plain UTF-8 text"
)

// decode returns a file's text with every line ended by one LF.
// UTF-16 and UTF-32 become UTF-8. Other bytes are kept even when they are not
// UTF-8, because a Latin-1 file name in a command must keep naming its file.
func decode(data []byte) (string, *Problem) {
	if len(data) > maxSize {
		return "", sizeProblem()
	}
	text, intact := toUTF8(data)
	text = strings.TrimLeft(text, string(byteOrderMark))
	text = strings.TrimRight(text, ctrlZ)
	text = strings.ReplaceAll(text, "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", &Problem{Line: lastLine(before), Cause: "the file holds a NUL byte, so it is not text", Cure: saveAsUTF8}
	}
	if !intact {
		return "", &Problem{Line: lastLine(text), Cause: "the file holds a broken UTF-16 or UTF-32 character", Cure: saveAsUTF8}
	}
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	return text, nil
}

func lastLine(text string) int { return strings.Count(text, "\n") + 1 }

// toUTF8 converts up to the first broken character, and reports whether it
// reached the end.
func toUTF8(data []byte) (text string, intact bool) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		switch {
		case len(data) >= 4 && order.Uint32(data) == byteOrderMark:
			return fromUTF32(data, order)
		case len(data) >= 2 && order.Uint16(data) == byteOrderMark, isUnmarkedUTF16(data, order):
			return fromUTF16(data, order)
		}
	}
	return string(data), true
}

// isUnmarkedUTF16 reports whether data's NUL bytes are those of ASCII in
// UTF-16: frequent, and nearly all on the same side of each pair. Text with a
// stray NUL, or padded with them, does not pass.
func isUnmarkedUTF16(data []byte, order binary.ByteOrder) bool {
	if len(data)%2 != 0 {
		return false
	}
	ascii := 0
	for i := 0; i < len(data); i += 2 {
		if unit := order.Uint16(data[i:]); unit != 0 && unit < utf8.RuneSelf {
			ascii++
		}
	}
	units, otherNULs := len(data)/2, bytes.Count(data, []byte{0})-ascii
	return ascii > 1 && ascii > units/5 && otherNULs <= ascii/4
}

func fromUTF16(data []byte, order binary.ByteOrder) (text string, intact bool) {
	out := make([]byte, 0, len(data)/2)
	for len(data) >= 2 {
		r, size := rune(order.Uint16(data)), 2
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			r, size = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))), 4
			if r == utf8.RuneError {
				break
			}
		}
		out, data = utf8.AppendRune(out, r), data[size:]
	}
	return string(out), len(data) == 0 || string(data) == ctrlZ
}

func fromUTF32(data []byte, order binary.ByteOrder) (text string, intact bool) {
	out := make([]byte, 0, len(data)/4)
	for len(data) >= 4 && utf8.ValidRune(rune(order.Uint32(data))) {
		out, data = utf8.AppendRune(out, rune(order.Uint32(data))), data[4:]
	}
	return string(out), len(data) == 0
}
