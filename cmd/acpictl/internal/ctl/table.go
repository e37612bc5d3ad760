package ctl

import "strings"

// A table aligns the first cells of its rows. The cells after those are prose,
// which is wrapped on a terminal.
type table struct {
	indent string
	// widths holds the least width of each aligned column.
	widths []int
	rows   [][]span
}

// widestColumn keeps one long cell from pushing every row off the screen.
const widestColumn = 40

// newTable starts a table whose last title stands over the prose.
func newTable(titles ...string) *table {
	t := &table{widths: make([]int, len(titles)-1)}
	row := make([]span, len(titles))
	for i, title := range titles {
		row[i] = bold(title)
	}
	t.add(row...)
	return t
}

// newList starts a table of labels and prose, without titles.
func newList(indent string) *table { return &table{indent: indent, widths: []int{0}} }

func (t *table) add(cells ...span) {
	for i := range t.widths {
		if width := cells[i].width(); width <= widestColumn {
			t.widths[i] = max(t.widths[i], width)
		}
	}
	t.rows = append(t.rows, cells)
}

// flush prints the rows added since the last time.
func (t *table) flush(p *printer) {
	const gap = 2
	var out strings.Builder
	for _, row := range t.rows {
		line, column := t.indent, len(t.indent)
		for i, width := range t.widths {
			padding := max(width-row[i].width(), 0) + gap
			line += p.paint(row[i]) + strings.Repeat(" ", padding)
			column += row[i].width() + padding
		}
		out.WriteString(strings.TrimRight(line+p.flow(row[len(t.widths):], column, column), " ") + "\n")
	}
	p.write(out.String())
	t.rows = nil
}
