package textfile

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = '\uFEFF'
	replacement   = "\uFFFD" // the UTF-16 decoder puts it in place of a broken character
	ctrlZ         = "\x1a"   // DOS editors end a file with it
	saveAsUTF8    = "save it as plain UTF-8 text"
)

// decode returns a file's text with every line ended by one LF.
// UTF-16 with a byte-order mark becomes UTF-8. Other bytes are kept even when they
// are not UTF-8, because a Latin-1 file name in a command must keep naming its file.
func decode(data []byte) (string, *Problem) {
	converted, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return "", &Problem{Cause: "the file cannot be decoded: " + err.Error(), Cure: saveAsUTF8}
	}
	text := strings.TrimLeft(string(converted), string(byteOrderMark))
	text = strings.TrimRight(text, ctrlZ)
	text = strings.ReplaceAll(text, "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", &Problem{Line: lastLine(before), Cause: "the file holds a NUL byte, so it is not plain text", Cure: saveAsUTF8}
	}
	if before, _, found := strings.Cut(text, replacement); found && !bytes.HasSuffix(data, converted) {
		return "", &Problem{Line: lastLine(before), Cause: "the file holds a broken UTF-16 character", Cure: saveAsUTF8}
	}
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	return text, nil
}

func lastLine(text string) int { return strings.Count(text, "\n") + 1 }
