// Package lbfgs approximates a Hessian, not its inverse, from the last few
// steps and the changes in the gradient along them.
//
// The matrix is that of the BFGS updates
//
//	B ← B − (Bs)(Bs)ᵀ/sᵀBs + yyᵀ/sᵀy
//
// of σI by each pair (s, y), oldest first, with σ = yᵀy/sᵀy of the newest. It is
// held in the compact form of Byrd, Nocedal and Schnabel (1994):
//
//	B = σI + Y D⁻¹Yᵀ − V C⁻¹Vᵀ,  V = σS + Y D⁻¹Lᵀ,  C = σSᵀS + L D⁻¹Lᵀ,
//
// where D is the diagonal of SᵀY and L its strict lower triangle. Each pair is
// scaled to sᵀy = 1, which changes no update and makes D the identity. A
// multiple of I as large as the rounding error of the subtraction is added, so
// that B as computed is positive definite too.
package lbfgs

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// A pair is used as it is if the cosine between s and y exceeds leastCosine,
	// which only rounding or a Hessian that is not positive definite prevents.
	leastCosine = 1e-8
	// damped is the share of sᵀBs that Powell's damping (1978) gives the others.
	damped = 0.2
	// mostGrowth is how far C⁻¹ may magnify rounding errors before old pairs go.
	mostGrowth = 1e8
)

// A Hessian is the approximation B, which starts as the identity. It takes two
// vectors for each pair, and three more. One goroutine uses it at a time.
type Hessian struct {
	space *kernel.Space
	sigma float64
	ridge float64 // the allowance for rounding
	pairs int
	// vectors holds s and y of each pair in turn, oldest first, and has room for
	// one pair beyond the memory.
	vectors [][]float64
	// ss[i][j] = sᵢᵀsⱼ and sy[i][j] = sᵢᵀyⱼ, for j ≤ i; root is C's Cholesky factor.
	ss, sy, root [][]float64
	yy           []float64   // yᵢᵀyᵢ
	columns      [][]float64 // the weights of each column of −V·root⁻ᵀ
	weights      []float64   // one for each of vectors
	z            []float64   // one for each pair
	bs           []float64   // for damping
	passes
}

// New returns the approximation that remembers up to memory pairs, and at least one.
func New(space *kernel.Space, memory int) *Hessian {
	memory = max(memory, 1)
	h := &Hessian{space: space, sigma: 1, ss: square(memory), sy: square(memory), root: square(memory)}
	for range 2 * (memory + 1) {
		h.vectors = append(h.vectors, space.Borrow())
	}
	h.weights, h.z, h.bs = make([]float64, 2*memory), make([]float64, memory), space.Borrow()
	h.yy, h.columns = make([]float64, memory), square(2 * memory)[:memory]
	h.preparePasses(memory)
	return h
}

func square(n int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, n*n), n))
}

// Dim returns the order of B.
func (h *Hessian) Dim() int { return h.space.Len() }

// Semidefinite reports true: B is positive definite.
func (h *Hessian) Semidefinite() bool { return true }

// Reset forgets the pairs. It keeps σ, the scale that they taught.
func (h *Hessian) Reset() { h.pairs, h.ridge = 0, 0 }

// SetScale sets σ, if it is positive and finite. There must be no pairs.
func (h *Hessian) SetScale(sigma float64) {
	if sigma > 0 && !math.IsInf(sigma, 1) {
		h.sigma = sigma
	}
}

// Update takes in the step s and the change y in the gradient, and reports
// whether B changed. Where sᵀy is not safely positive, it moves y towards Bs.
// It skips a pair that is not finite, or whose step is zero.
func (h *Hessian) Update(s, y []float64) bool {
	space, last := h.space, len(h.vectors)-2
	newS, newY := h.vectors[last], h.vectors[last+1]
	// With s of unit size, the sums below are in range whenever B is.
	size, _, _ := space.Summarise(s, 0)
	space.Scale(newS, s, 1/size)
	space.Scale(newY, y, 1/size)
	ss, sy, yy := space.Dot(newS, newS), space.Dot(newS, newY), space.Dot(newY, newY)
	sigma := yy / sy
	if !safe(ss, sy, yy) {
		// A damped y is no measurement of the Hessian, so it does not set σ.
		sy, sigma = h.damp(newS, newY, sy), h.sigma
	}
	if !(sy > 0 && sigma > 0 && sy+sigma+yy < math.Inf(1)) {
		return false
	}
	space.Scale(newS, newS, 1/math.Sqrt(sy))
	space.Scale(newY, newY, 1/math.Sqrt(sy))
	h.sigma = sigma
	h.admit()
	for !h.factorise() {
		h.dropOldest()
	}
	return true
}

// damp replaces y by the θy + (1 − θ)Bs whose product with s is damped·sᵀBs,
// and returns that product. It returns zero if no θ between 0 and 1 does so, or
// if the new y is still all but orthogonal to s.
func (h *Hessian) damp(s, y []float64, sy float64) float64 {
	space, bs := h.space, h.bs
	h.Apply(bs, s)
	sbs := space.Dot(s, bs)
	if !(sy < damped*sbs) {
		return 0
	}
	theta := (1 - damped) * sbs / (sbs - sy)
	space.Combine(y, y, bs, theta, 1-theta)
	if sy = space.Dot(s, y); !safe(space.Dot(s, s), sy, space.Dot(y, y)) {
		return 0
	}
	return sy
}

func safe(ss, sy, yy float64) bool { return sy > leastCosine*math.Sqrt(ss)*math.Sqrt(yy) }

// admit makes the spare pair the newest.
func (h *Hessian) admit() {
	if h.pairs == len(h.z) {
		h.dropOldest()
	}
	k, spare := h.pairs, h.vectors[2*len(h.z):]
	for i := range spare {
		h.vectors[2*k+i], spare[i] = spare[i], h.vectors[2*k+i]
	}
	h.pairs++
	h.yy[k] = h.space.Dot(h.vectors[2*k+1], h.vectors[2*k+1])
	h.project(h.vectors[2*k])
	for j := range h.pairs {
		h.ss[k][j], h.sy[k][j] = h.weights[2*j], h.weights[2*j+1]
	}
}

func (h *Hessian) dropOldest() {
	s, y := h.vectors[0], h.vectors[1]
	copy(h.vectors, h.vectors[2:2*h.pairs])
	h.pairs--
	h.vectors[2*h.pairs], h.vectors[2*h.pairs+1] = s, y
	copy(h.yy, h.yy[1:])
	for i := range h.pairs {
		copy(h.ss[i], h.ss[i+1][1:])
		copy(h.sy[i], h.sy[i+1][1:])
	}
}

// c returns the entry (i, j) of C, for j ≤ i.
func (h *Hessian) c(i, j int) float64 {
	return h.sigma*h.ss[i][j] + kernel.Inner(h.sy[i][:j], h.sy[j])
}

// factorise sets root·rootᵀ = C, the columns and the ridge. It reports false if
// the steps are so nearly dependent that too much is lost to cancellation.
func (h *Hessian) factorise() bool {
	growth, terms := 0.0, h.sigma
	for i, row := range h.root[:h.pairs] {
		for j := range i {
			row[j] = (h.c(i, j) - kernel.Inner(row[:j], h.root[j])) / h.root[j][j]
		}
		row[i] = math.Sqrt(h.c(i, i) - kernel.Inner(row[:i], row))

		w, z := h.columns[i], h.z[:i+1]
		clear(w)
		clear(z)
		z[i] = 1
		h.subtractV(w, z)
		var norm float64 // of row i of root⁻¹, were C scaled to a unit diagonal
		for j := range z {
			norm += math.Abs(w[2*j]) / h.sigma * math.Sqrt(h.c(j, j))
		}
		growth, terms = max(growth, norm*norm), terms+h.yy[i]
	}
	h.ridge = kernel.Rounding * growth * terms
	return growth <= mostGrowth
}

// Apply sets dst = Bx, in two passes over the pairs.
func (h *Hessian) Apply(dst, x []float64) {
	h.project(x)
	w, z := h.weights, h.z[:h.pairs]
	for i := range z { // z = root⁻¹Vᵀx
		v := h.sigma * w[2*i]
		for j := range i {
			v += h.sy[i][j]*w[2*j+1] - h.root[i][j]*z[j]
		}
		z[i] = v / h.root[i][i]
	}
	h.subtractV(w, z)
	h.combine(dst, x)
}

// subtractV turns the weights w of Y into those of Yw − V·root⁻ᵀz, in S and Y.
// It overwrites z.
func (h *Hessian) subtractV(w, z []float64) {
	for i := len(z) - 1; i >= 0; i-- {
		v := z[i] / h.root[i][i]
		w[2*i] = -h.sigma * v
		for j := range i {
			z[j] -= h.root[i][j] * v
			w[2*j+1] -= h.sy[i][j] * v
		}
	}
}
