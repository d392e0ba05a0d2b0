package main

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// This file is the oracle: the semidefinite form of a problem, solved by a dense
// barrier method. It works in the time domain, with no FFT, grid or eigenvalue.

// closedLoop returns [X(0) X(1) …] for X = D + A ⊗ W ⊗ S, by the sums that define convolution.
func closedLoop(l loop, w filter) *mat.Dense {
	d, a, s := l.d.(filter), l.a.(filter), l.s.(filter)
	x := mat.NewDense(d.rows, d.cols*max(d.taps, a.taps+w.taps+s.taps-2), nil)
	for out := range d.rows {
		row := x.RawRowView(out)
		for in := range d.cols {
			for lag, v := range d.response(out, in) {
				row[lag*d.cols+in] += v
			}
			for k, weight := range w.samples {
				actuator, sensor, tap := k/w.taps/w.cols, k/w.taps%w.cols, k%w.taps
				for i, u := range a.response(out, actuator) {
					for j, v := range s.response(sensor, in) {
						row[(i+tap+j)*d.cols+in] += u * weight * v
					}
				}
			}
		}
	}
	return x
}

// bordered returns [Q Cᵀ; C I].
func bordered(q, c *mat.Dense) *mat.Dense {
	m, n := c.Dims()
	f := mat.NewDense(n+m, n+m, nil)
	f.Copy(q)
	for i := range m {
		f.Set(n+i, n+i, 1)
		for j := range n {
			f.Set(n+i, j, c.At(i, j))
			f.Set(j, n+i, c.At(i, j))
		}
	}
	return f
}

// normInequality returns a matrix that is semidefinite, for some storage, if and
// only if ‖X‖² ≤ t. For H₂ it is the article's (6). For H∞ it is the bounded real
// lemma, V(next state) − V(state) + ‖y‖² ≤ t‖u‖², where the state is the past
// inputs, and storage is the lower triangle of the quadratic form V.
func normInequality(l loop, w filter, t float64, storage []float64) *mat.Dense {
	x := closedLoop(l, w)
	rows, n := x.Dims()
	if l.norm == h2 {
		return bordered(mat.NewDense(1, 1, []float64{t}), mat.NewDense(rows*n, 1, x.RawMatrix().Data))
	}
	inputs, q := l.d.(filter).cols, mat.NewDense(n, n, nil)
	for i := range inputs {
		q.Set(i, i, t)
	}
	for i := range n - inputs {
		for j := range n - inputs {
			v := storage[max(i, j)*(max(i, j)+1)/2+min(i, j)]
			q.Set(i, j, q.At(i, j)-v)
			q.Set(i+inputs, j+inputs, q.At(i+inputs, j+inputs)+v)
		}
	}
	return bordered(q, x)
}

// An inequality is F₀ + Σ xᵢFᵢ ⪰ 0, with only the Fᵢ that are not zero.
type inequality struct {
	constant  *mat.Dense
	variables []int
	slopes    []*mat.Dense
}

// newInequality reads an affine function of n variables, and adds x[n−1]·I to it.
func newInequality(n int, f func(x []float64) *mat.Dense) inequality {
	q := inequality{constant: f(make([]float64, n))}
	for i := range n {
		x := make([]float64, n)
		x[i] = 1
		slope := f(x)
		slope.Sub(slope, q.constant)
		for k := range slope.RawMatrix().Rows {
			slope.Set(k, k, slope.At(k, k)+x[n-1])
		}
		if mat.Norm(slope, 1) > 0 {
			q.variables, q.slopes = append(q.variables, i), append(q.slopes, slope)
		}
	}
	return q
}

// addBarrier adds the gradient and the Hessian of −log det F.
func (q inequality) addBarrier(t *testing.T, gradient []float64, hessian *mat.SymDense, x []float64) {
	f := mat.DenseCopyOf(q.constant)
	n := f.RawMatrix().Rows
	for k, i := range q.variables {
		floats.AddScaled(f.RawMatrix().Data, x[i], q.slopes[k].RawMatrix().Data)
	}
	var chol mat.Cholesky
	var u mat.TriDense
	if !chol.Factorize(mat.NewSymDense(n, f.RawMatrix().Data)) {
		t.Fatal("the oracle left the cone")
	}
	chol.UTo(&u)
	if err := u.InverseTri(&u); err != nil {
		t.Fatal(err)
	}
	scaled := make([][]float64, len(q.variables)) // U⁻ᵀFᵢU⁻¹
	for k, i := range q.variables {
		var half, g mat.Dense
		half.Mul(q.slopes[k], &u)
		g.Mul(u.T(), &half)
		scaled[k] = g.RawMatrix().Data
		gradient[i] -= g.Trace()
		for m, j := range q.variables[:k+1] {
			hessian.SetSym(i, j, hessian.At(i, j)+floats.Dot(scaled[k], scaled[m]))
		}
	}
}

// semidefiniteForm has the variables W, the storage of each H∞ loop, t, and a
// slack that loosens every inequality, which makes it easy to start.
func semidefiniteForm(p problem) (n int, form []inequality) {
	weights := len(p.controller(nil).samples)
	offsets := []int{weights}
	for j, l := range p.loops() {
		_, states := closedLoop(l, p.controller(nil)).Dims()
		if states -= l.d.(filter).cols; l.norm == h2 {
			states = 0
		}
		offsets = append(offsets, offsets[j]+states*(states+1)/2)
	}
	n = offsets[len(offsets)-1] + 2
	for j, l := range p.loops() {
		form = append(form, newInequality(n, func(x []float64) *mat.Dense {
			t := l.limit * l.limit
			if j == 0 {
				t = x[n-2]
			}
			return normInequality(l, p.controller(x[:weights]), t, x[offsets[j]:])
		}))
	}
	for i := range weights {
		form = append(form, newInequality(n, func(x []float64) *mat.Dense {
			return mat.NewDense(2, 2, []float64{p.maxWeight, x[i], x[i], p.maxWeight})
		}))
	}
	return n, append(form, newInequality(n, func([]float64) *mat.Dense { return mat.NewDense(1, 1, nil) }))
}

// oracle returns the least norm of a feasible problem's objective. The square is
// too high by at most μ times the order of the inequalities: under 10⁻⁵.
func oracle(t *testing.T, p problem) float64 {
	const slackCost, lastMu = 1e3, 1e-7
	n, form := semidefiniteForm(p)
	x := make([]float64, n)
	x[n-1] = 10
	for mu := 1e3; mu > lastMu/2; mu /= 10 {
		for decrement := math.Inf(1); decrement > 0.3; {
			gradient, hessian := make([]float64, n), mat.NewSymDense(n, nil)
			gradient[n-2], gradient[n-1] = 1/mu, slackCost/mu
			for _, q := range form {
				q.addBarrier(t, gradient, hessian, x)
			}
			var chol mat.Cholesky
			var step mat.VecDense
			if !chol.Factorize(hessian) {
				t.Fatalf("the oracle's Hessian is singular at μ = %g", mu)
			}
			_ = chol.SolveVecTo(&step, mat.NewVecDense(n, gradient)) // a barrier's Hessian is ill-conditioned by design
			decrement = math.Sqrt(floats.Dot(gradient, step.RawVector().Data))
			floats.AddScaled(x, -1/(1+decrement), step.RawVector().Data) // Nesterov's damped step stays in the cone
		}
	}
	if !(x[n-1] < lastMu) {
		t.Fatalf("the oracle needs a slack of %g", x[n-1])
	}
	return math.Sqrt(x[n-2])
}
