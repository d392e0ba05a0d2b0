package main

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// At a low frequency the beam bends as it would at rest, and radiates as a point.
// A unit force at its centre then displaces the volume bL⁴/384EI.
func TestBeamIsAMonopoleAtLowFrequency(t *testing.T) {
	const hertz = 0.1
	p, err := farField([]float64{hertz}, []int{11})
	if err != nil {
		t.Fatal(err)
	}
	omega, volume := 2*math.Pi*hertz, beamWidth*math.Pow(beamLength, 4)/(384*rigidity)
	want := airDensity * omega * omega * volume / (2 * math.Pi * radius)
	if n := len(hemisphere()); n != farPoints {
		t.Fatalf("the hemisphere has %d points", n)
	}
	for i, v := range p.data {
		if !(math.Abs(cmplx.Abs(v)/want-1) < 1e-3) {
			t.Fatalf("the pressure at point %d is %v, want %v", i, cmplx.Abs(v), want)
		}
	}
}

// A clamped beam resonates at ω = (βL)²√(EI/mL⁴), where cos βL · cosh βL = 1.
func TestBeamResonances(t *testing.T) {
	for _, root := range []float64{4.73004, 7.85320, 10.99561} {
		f := root * root * math.Sqrt(rigidity/lineMass) / (beamLength * beamLength * 2 * math.Pi)
		u, err := deflection([]float64{0.999 * f, 1.001 * f}, []int{5})
		if err != nil {
			t.Fatal(err)
		}
		// The point that is forced moves with the force below a resonance, and against it above.
		if own := u.entry(5-2, 0); !(real(own[0]) > 0 && real(own[1]) < 0) {
			t.Errorf("no resonance at %.1f Hz: the displacements around it are %v", f, own)
		}
	}
}

// ridge returns the H₂ norms of the pressure and of the forces that minimise
// ‖pressure‖² + damping²‖forces‖². The controller is free at each tone, so
// that is dense least squares, tone by tone, on real and imaginary parts.
func ridge(t *testing.T, b beam, damping float64) (pressure, forces float64) {
	const m = farPoints
	n := b.actuators.cols
	for line := range tones {
		a, d := mat.NewDense(2*m+2*n, 2*n, nil), mat.NewDense(2*m+2*n, b.noise.cols, nil)
		for i := range m {
			for j := range n {
				v := spectrum(b.actuators).entry(i, j)[line]
				a.Set(i, j, real(v))
				a.Set(i, n+j, -imag(v))
				a.Set(m+i, j, imag(v))
				a.Set(m+i, n+j, real(v))
			}
			for j := range b.noise.cols {
				v := spectrum(b.noise).entry(i, j)[line]
				d.Set(i, j, real(v))
				d.Set(m+i, j, imag(v))
			}
		}
		for j := range 2 * n {
			a.Set(2*m+j, j, damping)
		}
		var w, x mat.Dense
		if err := w.Solve(a, d); err != nil {
			t.Fatal(err)
		}
		x.Mul(a, &w)
		x.Sub(&x, d)
		pressure = math.Hypot(pressure, mat.Norm(x.Slice(0, 2*m, 0, b.noise.cols), 2))
		forces = math.Hypot(forces, mat.Norm(&w, 2))
	}
	return pressure / math.Sqrt(tones), forces / math.Sqrt(tones)
}

func TestBeamAgainstLeastSquares(t *testing.T) {
	const tol = 1e-3
	b, err := newBeam()
	if err != nil {
		t.Fatal(err)
	}
	dampings := []float64{0, 1e-4}
	if testing.Short() {
		dampings = dampings[:1]
	}
	for _, damping := range dampings {
		want, forces := ridge(t, b, damping)
		p := b.problem(2) // which leaves the forces free
		if damping > 0 {
			p.constraints[0].norm, p.constraints[0].limit = h2, forces
		}
		d, err := solve(t.Context(), p, tol)
		if err != nil {
			t.Fatal(err)
		}
		if !(d.bound <= want && math.Abs(d.norms[0]/want-1) < 10*tol) { // the pressure is steep in the limit
			t.Errorf("damping %v: the pressure is %v with the bound %v, want %v", damping, d.norms[0], d.bound, want)
		}
		if d.cgIterations > 1000 { // Jacobi's preconditioner is not enough for this
			t.Errorf("damping %v: %d CG iterations", damping, d.cgIterations)
		}
	}
}
