package lanczos

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// chain is tridiag(−1, diagonal, −1). Its least eigenvalue is diagonal − 2cos(π/(n+1)).
type chain struct {
	n        int
	diagonal float64
}

func (c *chain) Dim() int { return c.n }

func (c *chain) Apply(dst, x []float64) {
	floats.ScaleTo(dst, c.diagonal, x)
	floats.Sub(dst[1:], x[:c.n-1])
	floats.Sub(dst[:c.n-1], x[1:])
}

func begin(t *testing.T, h *chain, shift []float64) *Process {
	b, err := linop.Of(h, team.New(1))
	if err != nil {
		t.Fatal(err)
	}
	if shift == nil {
		shift = b.Space.Tile(0)
	}
	p := new(Process)
	p.Begin(b, shift, nil)
	t.Cleanup(p.End)
	return p
}

func TestCurvatureFindsTheSignOfTheLeastEigenvalue(t *testing.T) {
	for _, n := range []int{2, 3, 30, 400} {
		for least, want := range map[float64]Verdict{1: Semidefinite, 1e-7: Semidefinite, 0: Semidefinite, -1e-7: Negative, -0.5: Negative} {
			h := &chain{n, least + 2*math.Cos(math.Pi/float64(n+1))}
			p := begin(t, h, nil)
			if got := p.Curvature(1e-10, 5*n+20); got != want {
				t.Errorf("n = %d, eigenvalue %v: verdict %d, want %d", n, least, got, want)
			} else if got == Negative {
				v, hv := make([]float64, n), make([]float64, n)
				p.Vector(v)
				if h.Apply(hv, v); !(floats.Dot(v, hv) < 0) {
					t.Errorf("n = %d, eigenvalue %v: vᵀHv = %v", n, least, floats.Dot(v, hv))
				}
			}
		}
	}
}

func TestCurvatureIgnoresHeldVariables(t *testing.T) {
	inf := math.Inf(1)
	for _, shift := range [][]float64{{0, inf, 0, inf}, {inf, inf, inf, inf}, {2, 2, 2, 2}} {
		if got := begin(t, &chain{4, 0.5}, shift).Curvature(1e-10, 50); got != Semidefinite {
			t.Errorf("shift %v: verdict %d", shift, got)
		}
	}
}

func TestCurvatureWithoutAnAnswer(t *testing.T) {
	h := &chain{400, 2}
	if got := begin(t, h, nil).Curvature(1e-10, 10); got != Undecided {
		t.Errorf("too few steps: verdict %d", got)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := begin(t, h, nil)
	p.h.Space.Team.Begin(ctx)
	defer p.h.Space.Team.End()
	if got := p.Curvature(1e-10, 10); got != Failed {
		t.Errorf("cancelled: verdict %d", got)
	}
	p = begin(t, h, nil)
	h.diagonal = math.NaN()
	if got := p.Curvature(1e-10, 10); got != Failed {
		t.Errorf("NaN: verdict %d", got)
	}
}

func TestTridiagonalMatchesDenseEigenpairs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		n, scale := 1+trial%25, math.Pow10(rng.IntN(401)-200)
		var tri Tridiagonal
		a := mat.NewSymDense(n, nil)
		for k := range n {
			alpha, beta := rng.NormFloat64(), rng.Float64()
			tri.alpha, tri.beta = append(tri.alpha, scale*alpha), append(tri.beta, scale*beta)
			if a.SetSym(k, k, alpha); k+1 < n {
				a.SetSym(k, k+1, beta)
			}
		}
		var eigen mat.EigenSym
		var vectors mat.Dense
		eigen.Factorize(a, true)
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		value, residual := tri.Leftmost()
		got := []float64{value / scale, tri.Rightmost() / scale, residual / scale}
		if want := []float64{values[0], values[n-1], math.Abs(tri.beta[n-1] / scale * vectors.At(n-1, 0))}; !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("trial %d: least, greatest, residual = %v, want %v", trial, got, want)
		}
	}
}
