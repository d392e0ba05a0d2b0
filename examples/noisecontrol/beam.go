package main

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"
)

// What the article gives, in SI units. Nodes count from one, as they do there.
const (
	beamLength, beamWidth, beamThickness = 1.016, 0.0381, 0.0127

	nodes     = 21
	radius    = 100.0 // of the hemisphere
	strips    = 18    // on it, ten degrees apart
	farPoints = 325

	tones, lowestTone, highestTone = 11, 50, 400
)

var noiseNodes = []int{7, 14}

// What it leaves open, and we chose.
const (
	youngsModulus, density, lossFactor = 69e9, 2700, 0.01 // of the aluminium
	airDensity, soundSpeed             = 1.21, 343

	sampleRate = 1000 // Hz
	period     = 200  // samples, after which all the tones repeat
)

var actuatorNodes = []int{3, 6, 9, 13, 16, 19}

const (
	spacing   = beamLength / (nodes - 1)
	rigidity  = youngsModulus * beamWidth * beamThickness * beamThickness * beamThickness / 12
	lineMass  = density * beamWidth * beamThickness
	toneStep  = (highestTone - lowestTone) / (tones - 1)
	freeNodes = nodes - 2
)

// A beam has the far-field pressure at each tone, in pascals for each newton.
type beam struct {
	tones            grid
	noise, actuators table
}

func newBeam() (beam, error) {
	g := grid{fft: fourier.NewFFT(period)}
	var hertz []float64
	for f := lowestTone; f <= highestTone; f += toneStep {
		g.bins, hertz = append(g.bins, f*period/sampleRate), append(hertz, float64(f))
	}
	d, err := farField(hertz, noiseNodes)
	if err != nil {
		return beam{}, err
	}
	a, err := farField(hertz, actuatorNodes)
	return beam{g, table(d), table(a)}, err
}

// problem minimises the pressure, with a limit on the gain from the noise's
// forces to the actuators'.
func (b beam) problem(maxGain float64) problem {
	noises, actuators := b.noise.cols, b.actuators.cols
	sensors := diagonal(noises, 1)
	return problem{
		objective:   loop{"far field", b.noise, b.actuators, sensors, h2, 0},
		constraints: []loop{{"forces", newFilter(actuators, noises, 1), diagonal(actuators, 1), sensors, hInf, maxGain}},
		// Over a whole period the tones are orthogonal, as the preconditioner assumes.
		taps: period, maxWeight: 1, tones: &b.tones,
	}
}

// farField returns the pressure at each point of the hemisphere, from a unit
// force at each of the given nodes.
func farField(hertz []float64, forced []int) (spectrum, error) {
	u, err := deflection(hertz, forced)
	if err != nil {
		return spectrum{}, err
	}
	return radiation(hertz).times(u), nil
}

// deflection solves ((1 + iη)K − ω²M)u = f, and returns the displacements of the
// free nodes. The system is written in its real and imaginary parts.
func deflection(hertz []float64, forced []int) (spectrum, error) {
	const n = 2 * freeNodes
	stiffness, mass := assemble()
	force := mat.NewDense(2*n, len(forced), nil)
	for j, node := range forced {
		force.Set(2*(node-2), j, 1)
	}
	u := newSpectrum(freeNodes, len(forced), len(hertz))
	for line, f := range hertz {
		omega := 2 * math.Pi * f
		system := mat.NewDense(2*n, 2*n, nil)
		for i := range n {
			for j := range n {
				re, im := stiffness.At(i, j)-omega*omega*mass.At(i, j), lossFactor*stiffness.At(i, j)
				system.Set(i, j, re)
				system.Set(i, n+j, -im)
				system.Set(n+i, j, im)
				system.Set(n+i, n+j, re)
			}
		}
		var x mat.Dense
		if err := x.Solve(system, force); err != nil {
			return spectrum{}, err
		}
		for i := range freeNodes {
			for j := range forced {
				u.entry(i, j)[line] = complex(x.At(2*i, j), x.At(n+2*i, j))
			}
		}
	}
	return u, nil
}

// assemble returns K and M for cubic Euler–Bernoulli elements. Each free node
// has a displacement, and a rotation times the spacing.
func assemble() (stiffness, mass mat.Matrix) {
	build := func(scale float64, element [4][4]float64) mat.Matrix {
		all := mat.NewDense(2*nodes, 2*nodes, nil)
		for first := 0; first < 2*(nodes-1); first += 2 {
			for i, row := range element {
				for j, v := range row {
					all.Set(first+i, first+j, all.At(first+i, first+j)+scale*v)
				}
			}
		}
		return all.Slice(2, 2*nodes-2, 2, 2*nodes-2) // the ends are clamped
	}
	stiffness = build(rigidity/(spacing*spacing*spacing),
		[4][4]float64{{12, 6, -12, 6}, {6, 4, -6, 2}, {-12, -6, 12, -6}, {6, 2, -6, 4}})
	mass = build(lineMass*spacing/420,
		[4][4]float64{{156, 22, 54, -13}, {22, 4, 13, -3}, {54, 13, 156, -22}, {-13, -3, -22, 4}})
	return stiffness, mass
}

// radiation takes displacements to pressures by Rayleigh's integral: in an
// infinite baffle, an area a that moves by u gives −ρω²au·e^{−iωr/c}/2πr at a distance r.
func radiation(hertz []float64) spectrum {
	p := newSpectrum(farPoints, freeNodes, len(hertz))
	for i, along := range hemisphere() {
		for j := range freeNodes {
			x := float64(j+1)*spacing - beamLength/2
			r := math.Sqrt(radius*radius - 2*along*x + x*x)
			for line, f := range hertz {
				omega := 2 * math.Pi * f
				p.entry(i, j)[line] = cmplx.Rect(-airDensity*omega*omega*beamWidth*spacing/(2*math.Pi*r), -omega*r/soundSpeed)
			}
		}
	}
	return p
}

// hemisphere returns each far point's coordinate along the beam, which is all
// that matters of it. A strip runs from horizon to horizon in steps of ten
// degrees, and all share the zenith: 18 × 18 + 1 = 325.
func hemisphere() []float64 {
	const step = math.Pi / strips
	along := []float64{0}
	for strip := range strips {
		for tilt := 1; tilt <= strips/2; tilt++ {
			x := radius * math.Sin(float64(tilt)*step) * math.Cos(float64(strip)*step)
			along = append(along, x, -x)
		}
	}
	return along
}
