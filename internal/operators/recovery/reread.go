package recovery

import (
	"errors"
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
)

// ErrNewPattern reports an operator that has entries where the last had none.
var ErrNewPattern = errors.New("recovery: the pattern has changed")

// A colouring groups the columns so that no short row meets two of one colour.
// One product then reads all the columns of a colour (Curtis, Powell and Reid,
// 1974). A long row would need a colour for each entry, so it is read from its
// column instead, which has a colour to itself.
type colouring struct {
	colour  []int32
	colours int
	long    int // the most entries of a short row
}

// newColouring gives each column in turn the first colour that is free.
func newColouring(a *sparse.CSR) *colouring {
	c := &colouring{colour: make([]int32, a.Rows), long: 8 * a.RowCost()}
	var takenFor []int // the last column that could not have each colour
	for j := range a.Rows {
		if c.isLong(a, j) {
			continue
		}
		rows, _ := a.Row(j)
		for _, i := range rows {
			if c.isLong(a, int(i)) {
				continue
			}
			columns, _ := a.Row(int(i))
			for _, k := range columns {
				if int(k) < j && !c.isLong(a, int(k)) {
					takenFor[c.colour[k]] = j
				}
			}
		}
		free := 0
		for free < len(takenFor) && takenFor[free] == j {
			free++
		}
		if free == len(takenFor) {
			takenFor = append(takenFor, -1)
		}
		c.colour[j] = int32(free)
	}
	c.colours = len(takenFor)
	for j := range a.Rows {
		if c.isLong(a, j) {
			c.colour[j] = int32(c.colours)
			c.colours++
		}
	}
	return c
}

func (c *colouring) isLong(a *sparse.CSR, i int) bool { return a.Start[i+1]-a.Start[i] > c.long }

// Reread returns the entries of an H that has the pattern of m, and leaves m's
// values alone. A first product shows whether they still hold, and then the result
// is m. Otherwise it takes up to about twice as many as a row has entries. The
// error is ErrNewPattern if the new values do not explain the first product either.
func (h Operator) Reread(m *Matrix) (*Matrix, error) {
	space := h.Space
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	space.Noise(x, 0)
	if err := h.scaled(y, x); err != nil {
		return nil, err
	}
	space.Multiply(y, y, h.Units)
	noise := max(noiseMargin/8*m.Noise, leastMisfit)
	if unexplained(m.CSR, x, y, noise) <= m.Unfinished {
		return m, nil
	}
	if m.colouring == nil {
		m.colouring = newColouring(m.CSR)
	}
	next, a := *m, *m.CSR
	a.Value, next.CSR = mem.Make[float64](len(a.Value)), &a
	if err := h.readColours(&a, m.colouring); err != nil {
		return nil, err
	}
	if unexplained(&a, x, y, max(rereadMisfit, noise)) > 2*m.Unfinished+a.Rows/1000 {
		return nil, ErrNewPattern
	}
	return &next, nil
}

// readColours sets the values of a, by one product for each colour.
func (h Operator) readColours(a *sparse.CSR, c *colouring) error {
	space := h.Space
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	for colour := range int32(c.colours) {
		for j := range x {
			if x[j] = 0; c.colour[j] == colour {
				x[j] = 1
			}
		}
		if err := h.scaled(y, x); err != nil {
			return err
		}
		space.Multiply(y, y, h.Units)
		space.Team.For(a.Rows, a.RowCost(), func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				index, value := a.Row(i)
				for k, j := range index {
					if x[j] != 0 {
						value[k] = y[i] / x[j]
					}
				}
			}
		})
	}
	c.symmetrise(a)
	return nil
}

// rereadMisfit is the relative error that a row may have after Reread. An entry
// outside the pattern spoils those inside by as much as its own size.
const rereadMisfit = 1e-4

// symmetrise gives each entry and its mirror the mean of the readings that count.
func (c *colouring) symmetrise(a *sparse.CSR) {
	next := append([]int(nil), a.Start...) // each row's first entry that no earlier row has met
	for i := range a.Rows {
		for p := next[i]; p < a.Start[i+1]; p++ {
			j := int(a.Index[p])
			q := next[j]
			next[j]++
			switch longI, longJ := c.isLong(a, i), c.isLong(a, j); {
			case longI == longJ:
				a.Value[p] = a.Value[p]/2 + a.Value[q]/2
			case longI:
				a.Value[p] = a.Value[q]
			}
			a.Value[q] = a.Value[p]
		}
	}
}

// unexplained counts the rows in which y differs from Ax by more than tol·|A||x|.
func unexplained(a *sparse.CSR, x, y []float64, tol float64) (rows int) {
	for i, misfit := range y {
		index, value := a.Row(i)
		var size float64
		for k, j := range index {
			misfit -= value[k] * x[j]
			size += math.Abs(value[k] * x[j])
		}
		if math.Abs(misfit) > tol*size {
			rows++
		}
	}
	return rows
}
