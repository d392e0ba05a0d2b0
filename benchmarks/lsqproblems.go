package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/format"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// A fit is a problem with x ≥ 0, and the triplets of its A.
type fit struct {
	name string
	rn.LeastSquaresProblem
	rows, cols []int
	values     []float64
	planted    []float64
}

func (f *fit) add(i, j int, v float64) {
	f.rows, f.cols, f.values = append(f.rows, i), append(f.cols, j), append(f.values, v)
}

// randomFit has normally distributed entries and B. A row has perRow entries in
// random places, or is full if that is n.
func randomFit(m, n, perRow int) (f *fit, err error) {
	rng := rand.New(rand.NewPCG(1, 2))
	f = &fit{name: "Random, sparse"}
	f.Lower = make([]float64, n)
	for i := range m {
		for j := range perRow {
			if perRow < n {
				j = rng.IntN(n)
			}
			f.add(i, j, rng.NormFloat64())
		}
		f.B = append(f.B, rng.NormFloat64())
	}
	if perRow < n {
		f.A, err = operator.NewSparseRectangular(m, n, f.rows, f.cols, f.values)
	} else {
		f.name = "Random, dense"
		f.A, err = operator.FromMatrix(mat.NewDense(m, n, f.values))
	}
	return f, err
}

// splineFit reads the triplets from products. A row meets one node of each of
// the eight parities, so two products give those entries and their columns.
func splineFit(m int) (*fit, error) {
	p, err := problems.SplineFit(m)
	if err != nil {
		return nil, err
	}
	f := &fit{name: fmt.Sprintf("Spline, m = %d", m), LeastSquaresProblem: p}
	value, moment := make([]float64, len(p.B)), make([]float64, len(p.B))
	for parity := range 8 {
		ones, indices := make([]float64, len(p.Lower)), make([]float64, len(p.Lower))
		for j := range ones {
			if j%m%2+j/m%m%2*2+j/m/m%2*4 == parity {
				ones[j], indices[j] = 1, float64(j)
			}
		}
		p.A.Apply(value, ones)
		p.A.Apply(moment, indices)
		for i, v := range value {
			f.add(i, int(math.Round(moment[i]/v)), v)
		}
	}
	return f, nil
}

func (f *fit) save(folder string) (err error) {
	vectors := map[string][]float64{"values": f.values, "b": f.B}
	for k := range f.values {
		vectors["rows"], vectors["cols"] = append(vectors["rows"], float64(f.rows[k])), append(vectors["cols"], float64(f.cols[k]))
	}
	for name, v := range vectors {
		err = errors.Join(err, format.WriteSolution(filepath.Join(folder, name+".npy"), &format.Solution{X: v}))
	}
	return err
}

// denseFit has B = Ax, plus normal noise of the given size relative to the
// largest element. Both functions take positions from 0 to 1.
func denseFit(name string, m, n int, noise float64, a func(s, t float64) float64, x func(t float64) float64) (f *fit, err error) {
	rng := rand.New(rand.NewPCG(1, 2))
	f = &fit{name: name}
	f.Lower, f.B = make([]float64, n), make([]float64, m)
	for j := range n {
		f.planted = append(f.planted, x((float64(j)+0.5)/float64(n)))
	}
	for i := range m {
		for j := range n {
			f.add(i, j, a((float64(i)+0.5)/float64(m), (float64(j)+0.5)/float64(n)))
		}
	}
	if f.A, err = operator.FromMatrix(mat.NewDense(m, n, f.values)); err != nil {
		return nil, err
	}
	f.A.Apply(f.B, f.planted)
	noise *= floats.Norm(f.B, math.Inf(1))
	for i := range f.B {
		f.B[i] += noise * rng.NormFloat64()
	}
	return f, nil
}

func bump(d, width float64) float64 { return math.Exp(-d * d / (2 * width * width)) }
func twoBumps(t float64) float64    { return bump(t-0.35, 0.04) + 0.6*bump(t-0.7, 0.08) }

// decayFit is a curve of exponential decays, whose times span six decades.
func decayFit(m, n int) (*fit, error) {
	first := 0.5 / float64(m) // is sampled at time zero
	return denseFit("Decay curve", m, n, 2e-3, func(s, t float64) float64 { return math.Exp(-2.5 * (s - first) / math.Pow(10, 6*t-5)) }, twoBumps)
}

// relaxationFit is NMR's map of g × g pairs of times, from k × k measurements of
// recovery and decay.
func relaxationFit(k, g int) (*fit, error) {
	split := func(t float64, side int) (slow, fast float64) {
		slow, fast = math.Modf(t * float64(side))
		return slow / float64(side), fast
	}
	decay := func(s, t float64) float64 { return math.Exp(-math.Pow(10, 3.5*s-(5*t-1))) }
	return denseFit("Relaxation map", k*k, g*g, 1e-3, func(s, t float64) float64 {
		s1, s2 := split(s, k)
		t1, t2 := split(t, g)
		return (1 - 2*decay(s1, t1)) * decay(s2, t2)
	}, func(t float64) float64 {
		t1, t2 := split(t, g)
		return bump(math.Hypot(t1-0.66, t2-0.48), 0.045) + bump(math.Hypot(t1-0.44, t2-0.26), 0.045)
	})
}

// quadratureFit asks for positive weights that reproduce the sums of m Gaussians over n points.
func quadratureFit(m, n int) (*fit, error) {
	return denseFit("Quadrature weights", m, n, 0, func(s, t float64) float64 {
		_, mixed := math.Modf(s * float64(m) * math.Phi)
		return bump(t-s, 0.035+0.14*mixed)
	}, func(float64) float64 { return 1 })
}

// blurFit undoes a Gaussian that is four cells wide.
func blurFit(name string, n int, noise float64, x func(float64) float64) (*fit, error) {
	return denseFit(name, n, n, noise, func(s, t float64) float64 { return bump(s-t, 4/float64(n)) }, x)
}

func ripples(t float64) float64 { return min(max(0.4+math.Sin(23*t)+0.5*math.Sin(71*t), 0), 1) }

// unmixingFit has count pixels, each of which mixes about half of n spectra of m
// bands, with noise. Column k of the result is pixel k. The mixtures drift from
// one pixel to the next if smooth, and are otherwise unrelated.
func unmixingFit(m, n, count int, smooth bool) (*fit, *mat.Dense, error) {
	f, err := denseFit("Unrelated pixels", m, n, 0, func(s, t float64) float64 { return 0.2 + bump(s-t, 0.06) }, twoBumps)
	if err != nil {
		return nil, nil, err
	}
	memory := 0.0
	if smooth {
		f.name, memory = "Neighbouring pixels", 0.99
	}
	rng, b, level := rand.New(rand.NewPCG(3, 4)), mat.NewDense(m, count, nil), make([]float64, n)
	for k := range count {
		for j := range level {
			level[j] = memory*level[j] + math.Sqrt(1-memory*memory)*rng.NormFloat64()
			f.planted[j] = max(0, level[j])
		}
		f.A.Apply(f.B, f.planted)
		for i, v := range f.B {
			b.Set(i, k, v+0.01*rng.NormFloat64())
		}
	}
	return f, b, nil
}
