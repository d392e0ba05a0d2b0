package team

// Width is the number of values that one reduction carries.
const Width = 8

// Values are the quantities of one reduction, or one piece's share of them.
type Values [Width]float64

// Ops says how each of the Values combines: '+' adds, and '>' keeps the largest
// of numbers that are not negative. Values beyond its length are ignored. NaN propagates.
type Ops string

// Merge combines the partial values p into v.
func (ops Ops) Merge(v, p *Values) {
	for k := range len(ops) {
		switch ops[k] {
		case '+':
			v[k] += p[k]
		case '>':
			v[k] = max(v[k], p[k])
		}
	}
}

// A Reducer sets out[i] to the values of piece lo+i. See Job for part.
type Reducer func(part, lo int, out []Values)

type reduction struct {
	partials []Values
	reducer  Reducer
	first    int // the piece that item zero of fill stands for
	fill     Job
}

// Reduce evaluates the pieces in parallel and merges their values in order, and
// then over the ranks. Callers cut pieces without regard to the team's size, so
// the result is the same bits on any number of threads. A rank without pieces
// contributes zero.
func (t *Team) Reduce(pieces, cost int, ops Ops, r Reducer) Values {
	t.Evaluate(pieces, 0, pieces, cost, r)
	return t.Merge(pieces, ops)
}

// Evaluate is the first half of Reduce, for pieces lo to hi-1 alone.
func (t *Team) Evaluate(pieces, lo, hi, cost int, r Reducer) {
	if len(t.partials) < pieces {
		t.partials = make([]Values, pieces)
	}
	t.reducer, t.first = r, lo
	t.For(hi-lo, cost, t.fill)
}

// Merge is the second half of Reduce, once all the pieces are evaluated.
func (t *Team) Merge(pieces int, ops Ops) (total Values) {
	if pieces > 0 {
		total = t.partials[0]
	}
	for i := 1; i < pieces; i++ {
		ops.Merge(&total, &t.partials[i])
	}
	return t.AllReduce(ops, total)
}

func (t *Team) fillPartials(part, lo, hi int) {
	t.reducer(part, t.first+lo, t.partials[t.first+lo:t.first+hi])
}
