package sparse

import (
	"sort"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// pollRows is how many rows are formed between looks at the team's context.
const pollRows = 64

// A RowFunc returns the distinct columns of row i, in any order, and their
// values. The slices need only last until the next call.
type RowFunc func(i int) ([]int32, []float64)

// A Plan describes a matrix that is to be formed row by row.
type Plan struct {
	Rows, Cols int
	Cost       int            // of one row, as for team.For
	Source     func() RowFunc // called once per thread, so it may make scratch space
}

// Build forms the matrix. It asks for each row twice, first to count entries,
// so that storage is checked and allocated once. It fails if the matrix
// exceeds the memory, or if the team is cancelled.
func (p Plan) Build(t *team.Team) (*CSR, error) {
	a := &CSR{Rows: p.Rows, Cols: p.Cols, Start: mem.Make[int](p.Rows + 1)}
	sources := make([]RowFunc, t.Size())
	eachRow := func(use func(i int, index []int32, value []float64)) error {
		t.For(p.Rows, p.Cost, func(part, lo, hi int) {
			if sources[part] == nil {
				sources[part] = p.Source()
			}
			for i := lo; i < hi && (i%pollRows != 0 || t.Err() == nil); i++ {
				index, value := sources[part](i)
				use(i, index, value)
			}
		})
		return t.Err()
	}

	if err := eachRow(func(i int, index []int32, _ []float64) { a.Start[i+1] = len(index) }); err != nil {
		return nil, err
	}
	for i := range p.Rows {
		a.Start[i+1] += a.Start[i]
	}
	entries := a.Start[p.Rows]
	if err := mem.Check("a sparse matrix", EntryBytes*float64(entries)); err != nil {
		return nil, err
	}
	a.Index, a.Value = mem.Make[int32](entries), mem.Make[float64](entries)
	if err := eachRow(a.setRow); err != nil {
		return nil, err
	}
	return a, nil
}

// setRow sorts the given entries into row i, which has room for just them.
func (a *CSR) setRow(i int, index []int32, value []float64) {
	const short = 128 // below this, insertion beats sorting through an interface
	toIndex, toValue := a.Row(i)
	if len(index) >= short {
		copy(toIndex, index)
		copy(toValue, value)
		sort.Sort(byColumn{toIndex, toValue})
		return
	}
	for k, j := range index {
		at := k
		for ; at > 0 && toIndex[at-1] > j; at-- {
			toIndex[at], toValue[at] = toIndex[at-1], toValue[at-1]
		}
		toIndex[at], toValue[at] = j, value[k]
	}
}

type byColumn struct {
	index []int32
	value []float64
}

func (r byColumn) Len() int           { return len(r.index) }
func (r byColumn) Less(p, q int) bool { return r.index[p] < r.index[q] }
func (r byColumn) Swap(p, q int) {
	r.index[p], r.index[q] = r.index[q], r.index[p]
	r.value[p], r.value[q] = r.value[q], r.value[p]
}
