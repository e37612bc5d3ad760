package ctl

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
)

// json prints one indented document.
func (p *printer) json(document any) { p.encode(document, "  ") }

// jsonLine prints one document of a stream.
func (p *printer) jsonLine(document any) { p.encode(document, "") }

func (p *printer) encode(document any, indent string) {
	var encoded, out strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(document); err != nil {
		p.failure = err
		return
	}
	// JSON allows DEL and the C1 controls as they are, and terminals obey them.
	for _, r := range encoded.String() {
		if r == '\n' || strconv.IsGraphic(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	p.write(out.String())
}

// neverNull makes an empty list encode as [].
func neverNull[S ~[]E, E any](list S) S {
	if list == nil {
		return S{}
	}
	return list
}
