package ctl

import (
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

// A span is a piece of text in one colour. All text for people is printed as
// spans, and so none can steer the terminal.
type span struct {
	text string
	// colour is an ANSI SGR parameter, or empty.
	colour string
}

func plain(text string) span  { return span{event.Printable(text), ""} }
func bold(text string) span   { return span{event.Printable(text), "1"} }
func faint(text string) span  { return span{event.Printable(text), "2"} }
func red(text string) span    { return span{event.Printable(text), "31"} }
func green(text string) span  { return span{event.Printable(text), "32"} }
func yellow(text string) span { return span{event.Printable(text), "33"} }

func (s span) width() int { return utf8.RuneCountInString(s.text) }

// A printer writes for a terminal or, without colour and wrapping, for a pipe.
type printer struct {
	w        io.Writer
	coloured bool
	// columns is the terminal's width, or 0 if lines are not to be wrapped.
	columns int
	// failure is the first write error.
	failure error
}

func newPrinter(w io.Writer) *printer {
	p := &printer{w: w}
	if file, isFile := w.(*os.File); isFile {
		if size, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ); err == nil {
			p.columns = int(size.Col)
			p.coloured = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		}
	}
	return p
}

func (p *printer) write(text string) {
	if p.failure == nil {
		_, p.failure = io.WriteString(p.w, text)
	}
}

func (p *printer) paint(s span) string {
	if !p.coloured || s.colour == "" || s.text == "" {
		return s.text
	}
	return "\x1b[" + s.colour + "m" + s.text + "\x1b[0m"
}

// line prints spans side by side, and never wraps them.
func (p *printer) line(spans ...span) {
	var text strings.Builder
	for _, s := range spans {
		text.WriteString(p.paint(s))
	}
	p.write(text.String() + "\n")
}

// heading begins a section.
func (p *printer) heading(title string) {
	p.line()
	p.line(bold(title))
}

// paragraph prints spans with blanks between them, wrapped under a deeper indent.
func (p *printer) paragraph(indent string, spans ...span) {
	p.write(indent + p.flow(spans, len(indent), len(indent)+2) + "\n")
}

func (p *printer) warnings(texts ...string) {
	for _, text := range texts {
		p.paragraph("", yellow("warning:"), plain(text))
	}
}

// flow joins spans with blanks, starting in the given column. On a terminal it
// breaks lines between words, and indents the later ones.
func (p *printer) flow(spans []span, column, indent int) string {
	const narrowest = 20
	wraps := p.columns-indent >= narrowest
	var out strings.Builder
	for _, s := range spans {
		if s.text == "" {
			continue
		}
		words := []string{s.text}
		if wraps {
			words = strings.Split(s.text, " ")
		}
		for _, text := range words {
			word := span{text, s.colour}
			switch {
			case out.Len() == 0:
			case wraps && column+1+word.width() > p.columns:
				out.WriteString("\n" + strings.Repeat(" ", indent))
				column = indent
			default:
				out.WriteByte(' ')
				column++
			}
			out.WriteString(p.paint(word))
			column += word.width()
		}
	}
	return out.String()
}
