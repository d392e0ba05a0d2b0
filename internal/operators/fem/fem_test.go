package fem

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Multilinear cells hold a uniform strain exactly, so its energy has a closed form.
func TestUniformStrainHasItsEnergy(t *testing.T) {
	const nu = 0.3
	gradient := [3][3]float64{{1, 2, -1}, {0.5, -3, 4}, {7, 1, 2}}
	for dim := 2; dim <= 3; dim++ {
		box := Box{Graded(4, 10), {0, 0.3, 2}, {-1, 0, 0.5}}[:dim]
		coords, volume := box.Mesh(dim).Coords, []float64{2, 3}[dim-2]
		u, force := make([]float64, len(coords)), make([]float64, len(coords))
		for i := range u {
			u[i] = floats.Dot(gradient[i%dim][:dim], coords[i/dim*dim:][:dim])
		}
		var trace, squares float64
		for r := range dim {
			trace += gradient[r][r]
			for c := range dim {
				strain := (gradient[r][c] + gradient[c][r]) / 2
				squares += strain * strain
			}
		}
		want := volume * (nu/(1-2*nu)*trace*trace + squares) / (1 + nu)
		box.Elasticity(nu).MulRows(force, u, 0)
		if got := floats.Dot(u, force); !(math.Abs(got/want-1) < 1e-12) {
			t.Errorf("%d dimensions: uᵀHu = %v, want %v", dim, got, want)
		}
	}
}

// Lowering a clamped body as far as its top leaves it unstrained.
func TestClampingKeepsEquilibrium(t *testing.T) {
	p := Cube(3, 3).Contact(0.3, false)
	u, force := make([]float64, len(p.C)), make([]float64, len(p.C))
	for i := 2; i < len(u); i += 3 {
		u[i] = -0.05
	}
	p.H.MulRows(force, u, 0)
	if floats.Add(force, p.C); len(u) != 3*4*4*3 || !(floats.Norm(force, 2) < 1e-14*floats.Norm(p.C, 2)) {
		t.Errorf("%d unknowns, with a force of %g", len(u), floats.Norm(force, 2))
	}
}

// Quadratic elements hold a paraboloid exactly, so away
// from the clamped edges its forces are those of the uniform load −Δu.
func TestQuadraticElementsHoldAParabola(t *testing.T) {
	const m = 5
	p := Quadratic(m)
	u, force := make([]float64, len(p.C)), make([]float64, len(p.C))
	for i := range u {
		x := p.at(i)
		u[i] = 2*x[0]*x[0] + 5*x[0]*x[1] - 1.5*x[1]*x[1] // Δu = 1
	}
	p.H.MulRows(force, u, 0)
	for i, c := range p.C {
		if x := p.at(i); min(x[0], x[1], 1-x[0], 1-x[1]) > 1.1/m && !(math.Abs(force[i]+c) < 1e-14) {
			t.Errorf("at %v the force is %v, want %v", x, force[i], -c)
		}
	}
}

// A plane does not bend, so two nodes or more from the edges it needs no force.
func TestWeightsDoNotResistAPlane(t *testing.T) {
	const m = 9
	p := Weights(m)
	u, force := make([]float64, len(p.C)), make([]float64, len(p.C))
	for i := range u {
		u[i] = 1 + 2*p.at(i)[0] - p.at(i)[1]
	}
	p.H.MulRows(force, u, 0)
	for i, f := range force {
		if x, y := i%(m+1), i/(m+1); min(x, y, m-x, m-y) >= 2 && !(math.Abs(f) < 1e-13*p.H.At(i, i)) {
			t.Errorf("at node (%d, %d) the force is %v", x, y, f)
		}
	}
}
