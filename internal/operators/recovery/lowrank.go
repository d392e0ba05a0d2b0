package recovery

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// maxRank is that of a term that holds a body's rigid motions.
	maxRank = 6
	// maxSets caps the sets of samples. Each settles all but a few of the rows left.
	maxSets = 8
	// flat is how far the typical row may lie from a hyperplane, relative to its size.
	// It lets pass the noise of single precision. Any row may lie flatMargin times as far.
	flat, flatMargin = 1e-6, 100
)

// A lowRank term of the scaled H is UMUᵀ.
type lowRank struct {
	u [][]float64 // by columns
	m mat.Dense
}

// A set has one more sample than the dense term has rank. So the rows of Y, whose
// columns they are, lie in a hyperplane, except where the sparse part has reached.
type set struct {
	samples []sample
	normal  []float64
	basis   mat.Matrix // Q, of the hyperplane
	typical float64    // the distance within which it has most rows
}

// lowRank returns the dense term, or nil if its rank is too high. U is the YQ of a
// first set, with the rows that the sparse part has spoilt taken from further ones.
func (s *sampler) lowRank(p sample) (*lowRank, error) {
	first := &set{samples: []sample{p}}
	for first.normal == nil {
		if len(first.samples) > maxRank {
			return nil, nil
		}
		if err := s.extend(first, 1); err != nil {
			return nil, err
		}
	}
	term, spoilt := newLowRank(first)
	for sets := 1; len(spoilt) > 0; sets++ {
		if sets == maxSets {
			return nil, nil
		}
		other := new(set)
		if err := s.extend(other, len(first.samples)); err != nil {
			return nil, err
		}
		spoilt = term.repair(spoilt, first, other, s.sampledRows)
	}
	return term.withCore(first), nil
}

// extend adds samples to a set, and looks for its hyperplane among those through
// random rows. It takes the one that most rows are nearest to, as least median of
// squares does (Rousseeuw, 1984).
func (s *sampler) extend(t *set, count int) error {
	const trials = 64
	for range count {
		p, err := s.next()
		if err != nil {
			return err
		}
		t.samples = append(t.samples, p)
	}
	rank, nearest, distances := len(t.samples)-1, flat, make([]float64, len(s.sampledRows))
	for range trials {
		s.random.Shuffle(len(s.sampledRows), func(p, q int) { s.sampledRows[p], s.sampledRows[q] = s.sampledRows[q], s.sampledRows[p] })
		var svd mat.SVD
		if !svd.Factorize(t.rows(s.sampledRows[:rank]), mat.SVDFullV) {
			continue
		}
		var v mat.Dense
		svd.VTo(&v)
		trial := set{samples: t.samples, normal: mat.Col(nil, rank, &v), basis: v.Slice(0, rank+1, 0, rank)}
		for k, i := range s.sampledRows {
			distances[k] = trial.distance(i)
		}
		slices.Sort(distances)
		if trial.typical = max(distances[rowSamples-fewRows], kernel.Rounding); trial.typical < nearest {
			*t, nearest = trial, trial.typical
		}
	}
	return nil
}

// rows returns those rows of Y.
func (t *set) rows(rows []int) *mat.Dense {
	y := mat.NewDense(len(rows), len(t.samples), nil)
	y.Apply(func(k, p int, _ float64) float64 { return t.samples[p].y[rows[k]] }, y)
	return y
}

// distance returns that of row i of Y from the hyperplane, relative to the row's size.
func (t *set) distance(i int) float64 {
	var sum, size float64
	for p, z := range t.normal {
		y := t.samples[p].y[i]
		sum, size = sum+z*y, size+math.Abs(y)
	}
	return math.Abs(sum) / cmp.Or(size, 1)
}

// holds reports whether row i of Y lies in the hyperplane.
func (t *set) holds(i int) bool { return t.distance(i) <= flatMargin*t.typical }

// newLowRank sets U = YQ, and returns the rows in which that is wrong.
func newLowRank(t *set) (l *lowRank, spoilt []int) {
	n := len(t.samples[0].y)
	l = &lowRank{u: make([][]float64, len(t.samples)-1)}
	for k := range l.u {
		l.u[k] = make([]float64, n)
		for p, sample := range t.samples {
			floats.AddScaled(l.u[k], t.basis.At(p, k), sample.y)
		}
	}
	for i := range n {
		if !t.holds(i) {
			spoilt = append(spoilt, i)
		}
	}
	return l, spoilt
}

// repair takes spoilt rows of U from another set, and returns those that are spoilt
// there too. The rows that are sound in both sets give the change of basis.
func (l *lowRank) repair(spoilt []int, first, other *set, sampledRows []int) (left []int) {
	if other.normal == nil {
		return spoilt
	}
	sound := slices.DeleteFunc(slices.Clone(sampledRows), func(i int) bool { return !first.holds(i) || !other.holds(i) })
	var want, have, change, misfit, repaired mat.Dense
	want.Mul(first.rows(sound), first.basis)
	have.Mul(other.rows(sound), other.basis)
	if change.Solve(&have, &want) != nil {
		return spoilt
	}
	misfit.Mul(&have, &change)
	if misfit.Sub(&misfit, &want); !(misfit.Norm(2) <= flatMargin*flat*want.Norm(2)) { // its samples missed some of the term
		return spoilt
	}
	repaired.Product(other.rows(spoilt), other.basis, &change)
	for row, i := range spoilt {
		for k, u := range l.u {
			u[i] = repaired.At(row, k)
		}
		if !other.holds(i) {
			left = append(left, i)
		}
	}
	return left
}

// withCore sets M = (UᵀXQ)⁻¹, where Y = UMUᵀX. It returns l, or nil if that is singular.
func (l *lowRank) withCore(t *set) *lowRank {
	ux := mat.NewDense(len(l.u), len(t.samples), nil)
	ux.Apply(func(k, p int, sum float64) float64 {
		for c, j := range t.samples[p].columns {
			sum += t.samples[p].weights[c] * l.u[k][j]
		}
		return sum
	}, ux)
	var inverse mat.Dense
	if inverse.Mul(ux, t.basis); l.m.Inverse(&inverse) != nil {
		return nil
	}
	return l
}

// minus returns H − W·UMUᵀ·W.
func (h Operator) minus(l *lowRank) Operator {
	space, apply, ux := h.Space, h.Apply, make([]float64, len(l.u))
	for _, u := range l.u {
		space.Multiply(u, u, h.Units)
	}
	h.Apply = func(dst, x []float64) error {
		err := apply(dst, x)
		for k, u := range l.u {
			ux[k] = space.Dot(u, x)
		}
		for k, u := range l.u {
			space.Combine(dst, dst, u, 1, -floats.Dot(l.m.RawRowView(k), ux))
		}
		return err
	}
	return h
}
