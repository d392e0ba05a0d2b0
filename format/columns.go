package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
)

var (
	// unnamed matches the heading of an index that has none, also as pandas and
	// readr fill it in when the table is read and saved again.
	unnamed   = pattern(`^(Unnamed: [\d.]+|\.\.\.\d+)?$`)
	indexName = pattern(`(?i)^(#|(.*[_. ])?id|index|idx|level_0|no\.?|nr\.?|row|row\.?names?|obs)$`)
)

// columns says which cells of each row are values, and where they go.
type columns struct {
	width    int      // of the table
	names    []string // of all its columns, or nil
	from, to int      // the values lie in this range
	picked   []int    // and are these, in order, unless it is nil
	place    []int    // the inverse of picked, with −1 for the others

	index    int  // columns on the left that are labels, whatever they hold
	labelled bool // the first column is labels
	chosen   bool // the columns were asked for, so the others may hold anything
}

// count returns the number of values in a row.
func (c *columns) count() int {
	if c.picked != nil {
		return len(c.picked)
	}
	return c.to - c.from
}

// source returns the column of the file that holds value j.
func (c *columns) source(j int) int {
	if c.picked != nil {
		return c.picked[j]
	}
	return c.from + j
}

// target returns the value that column k of the file holds, or −1.
func (c *columns) target(k int) int {
	switch {
	case k < c.from || k >= c.to:
		return -1
	case c.picked != nil:
		return c.place[k]
	}
	return k - c.from
}

// describe names column k for a message.
func (c *columns) describe(k int) string {
	if c.names != nil && c.names[k] != "" {
		return fmt.Sprintf("column %.40q", c.names[k])
	}
	return fmt.Sprintf("column %d", k+1)
}

func findColumns(h *head, l Layout, as role) (c *columns, err error) {
	first := h.data[0]
	c = &columns{width: first.width}
	if h.separator != blanks && h.header.width > c.width && h.header.width <= 1+bytes.Count(first.text, []byte{h.separator}) {
		c.width = h.header.width // the row ends in empty cells
	}
	short := h.header.width > 0 && h.header.width == c.width-1 && (l.Index == Present || l.Index == Detect && h.lacksCorner())
	if short || h.header.width == c.width {
		if c.names, err = h.names(c.width); err != nil {
			return nil, err
		}
	}
	if l.Index == Present || l.Index == Detect && as == asVectors && c.width == 2 && c.names != nil && indexName().MatchString(c.names[0]) {
		c.index = 1
	}
	for l.Index != Absent && c.names != nil && c.index < c.width-1 && unnamed().MatchString(c.names[c.index]) {
		c.index++
	}
	if c.index == c.width {
		return nil, atLine(first.line, errors.New("there is no column beside the index"))
	}
	c.leaveOutText(h, l.Index)
	c.labelled = c.from > 0

	wanted := l.Columns
	if k := slices.IndexFunc(c.names, func(name string) bool { return strings.EqualFold(name, valueColumn) }); as == asVectors && wanted == nil && k >= 0 {
		wanted = c.names[k : k+1]
	}
	if len(wanted)+len(l.Targets) > 0 {
		err = c.pick(wanted, l.Targets)
	}
	return c, err
}

// names returns the headings of the last of so many columns, after an empty one
// if the header is short.
func (h *head) names(width int) ([]string, error) {
	if err := mem.Check("the header", 16*float64(width)+2*float64(len(h.header.text))); err != nil {
		return nil, err
	}
	names := make([]string, width-h.header.width, width)
	for c := cellsOf(h.header.text, h.separator); c.next(); {
		names = append(names, strings.ReplaceAll(string(c.cell), `""`, `"`))
	}
	return names, nil
}

// leaveOutText leaves out labels on the left and remarks on the right. In a lone
// or odd row with no header, a word is more likely a damaged value.
func (c *columns) leaveOutText(h *head, index Presence) {
	c.from, c.to = c.index, c.width
	first := h.data[0]
	if c.names == nil && (len(h.data) == 1 || c.width != h.usual) {
		return
	}
	isMargin := func(k int) bool { // the table starts further right on its sheet
		return (c.names == nil || c.names[k] == "") && k < len(first.cells) &&
			!slices.ContainsFunc(h.data, func(r row) bool { return len(r.cell(k)) > 0 })
	}
	for index != Absent && c.from < c.to-1 && (isLabel(first.cell(c.from)) || isMargin(c.from)) {
		c.from++
	}
	isRemark := func(k int) bool { // the first row need not have one
		cells := column(h.data, k)
		i := slices.IndexFunc(cells, func(cell []byte) bool { return len(cell) > 0 })
		return i >= 0 && isLabel(cells[i])
	}
	for c.from < c.to-1 && isRemark(c.to-1) {
		c.to--
	}
}

// pick chooses the wanted columns, or all that hold values, and then the targets.
func (c *columns) pick(wanted, targets []string) error {
	if err := mem.Check("the list of columns", 16*float64(c.width)); err != nil {
		return err
	}
	var asked []int
	for _, name := range slices.Concat(wanted, targets) {
		k, err := c.find(name)
		if err != nil {
			return err
		}
		if slices.Contains(asked, k) {
			return fmt.Errorf("%s is asked for twice", c.describe(k))
		}
		asked = append(asked, k)
	}
	c.chosen = len(wanted) > 0
	for k := c.from; k < c.to && !c.chosen; k++ {
		if !slices.Contains(asked, k) {
			c.picked = append(c.picked, k)
		}
	}
	c.picked, c.place = append(c.picked, asked...), slices.Repeat([]int{-1}, c.width)
	for j, k := range c.picked {
		c.place[k] = j
	}
	c.from, c.to = slices.Min(c.picked), slices.Max(c.picked)+1
	c.labelled = c.labelled && c.from > 0
	return nil
}

// find returns the column with this heading, in any letter case if none has it
// exactly, or else with this number.
func (c *columns) find(name string) (int, error) {
	matches := func(heading string) bool { return heading == name }
	if !slices.Contains(c.names, name) {
		matches = func(heading string) bool { return strings.EqualFold(heading, name) }
	}
	if k := slices.IndexFunc(c.names, matches); k >= 0 {
		if slices.ContainsFunc(c.names[k+1:], matches) {
			return 0, fmt.Errorf("two columns are headed %.40q: choose one by its number", name)
		}
		return k, nil
	}
	if k, err := strconv.Atoi(name); err == nil && k >= 1 && k <= c.width {
		return k - 1, nil
	}
	if c.names == nil {
		return 0, fmt.Errorf("there is no column %.40q: the table has no header, and its columns are numbered 1 to %d", name, c.width)
	}
	return 0, fmt.Errorf("there is no column %.40q among the %d, which are %s", name, c.width, someOf(c.names))
}

// someOf quotes a list, without the middle of a long one.
func someOf(names []string) string {
	const most = 6
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.40q", name))
	}
	if len(names) > most {
		quoted[most-2], quoted[most-1] = "...", fmt.Sprintf("%.40q", names[len(names)-1])
	}
	return strings.Join(quoted, ", ")
}
