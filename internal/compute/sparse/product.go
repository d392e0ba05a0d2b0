package sparse

// Product plans the product of a and the further factors. Each row of a is
// carried through all of them (Gustavson's method), so no partial product is
// stored. Entries that cancel stay in the pattern.
func Product(a *CSR, factors ...*CSR) Plan {
	p := Plan{Rows: a.Rows, Cols: a.Cols, Cost: a.RowCost()}
	for _, f := range factors {
		p.Cols, p.Cost = f.Cols, min(p.Cost*f.RowCost(), 1<<15)
	}
	p.Source = func() RowFunc {
		sums := make([]*accumulator, len(factors))
		for k, f := range factors {
			sums[k] = newAccumulator(f.Cols)
		}
		return func(i int) ([]int32, []float64) {
			index, value := a.Row(i)
			for k, f := range factors {
				sums[k].addRows(f, index, value)
				index, value = sums[k].take()
			}
			return index, value
		}
	}
	return p
}

// An accumulator sums entries into one sparse row.
type accumulator struct {
	sum   []float64 // by column
	seen  []uint8   // by column: 1 if listed in index[:count]
	index []int32
	value []float64
	count int
	_     [64]byte // keeps the accumulators of two threads off one cache line
}

// newAccumulator returns an empty row with the given number of columns.
func newAccumulator(cols int) *accumulator {
	return &accumulator{
		sum: make([]float64, cols), seen: make([]uint8, cols),
		index: make([]int32, cols+1), value: make([]float64, cols),
	}
}

// addRows adds the given rows of a, each times its weight. Whether a column is
// new cannot be predicted, so it is always written down and only sometimes counted.
func (s *accumulator) addRows(a *CSR, rows []int32, weight []float64) {
	sum, seen, listed, count := s.sum, s.seen[:len(s.sum)], s.index, s.count
	for r, i := range rows {
		index, value := a.Row(int(i))
		value, w := value[:len(index)], weight[r]
		for k, j := range index {
			sum[j] += w * value[k]
			listed[count] = j
			count += int(1 - seen[j])
			seen[j] = 1
		}
	}
	s.count = count
}

// take empties the row and returns what it held, in order of arrival. The
// slices last until the next addRows.
func (s *accumulator) take() ([]int32, []float64) {
	index, value := s.index[:s.count], s.value[:s.count]
	for k, j := range index {
		value[k] = s.sum[j]
		s.sum[j], s.seen[j] = 0, 0
	}
	s.count = 0
	return index, value
}
