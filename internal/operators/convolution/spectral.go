package convolution

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
)

// floor is the least eigenvalue that is inverted, relative to the largest. Once
// variables are held, the softest waves of C are no longer those of the system.
const floor = 1e-6

// Spectral preconditions H + diag(σ) by
//
//	M⁻¹ = S(C + τI)⁻¹S + (I − S)(dI + diag(σ))⁻¹,  Sᵢᵢ = min(1, (d + τ)/(d + σᵢ)),
//
// where d is the diagonal of H, and τ is the shift that is typical of the
// variables that are least held. That is exact for a uniform shift on a periodic
// grid. It turns into Jacobi's method where a shift is far above τ, and into the
// inverse of C restricted to the free variables where the others are held. What H
// adds to the diagonal of C counts as part of σ.
type Spectral struct {
	h         *Operator
	space     *kernel.Space
	convolver *fft.Convolver

	// H is taken to be the convolution with this symbol and diagonal, plus extra.
	symbol, extra []float64
	diagonal      float64

	shift   []float64
	total   []float64 // for the shift plus extra
	typical float64
	inverse fft.Spectrum
}

// NewSpectral returns the preconditioner for vectors of a space.
func NewSpectral(space *kernel.Space, h *Operator) (*Spectral, error) {
	if err := checkMemory(h.plan.Periods()); err != nil {
		return nil, err
	}
	s := &Spectral{h: h, space: space, convolver: h.plan.NewConvolver(space.Team, h.shape), typical: math.NaN()}
	s.symbol, s.extra, s.diagonal = h.symbol.Re, h.extra, h.diagonal
	if h.extra != nil && h.least < 0 {
		s.lift(min(-h.least, slices.Max(h.extra)))
	}
	s.diagonal = max(math.Abs(s.diagonal), s.least())
	s.inverse.Re, s.total = mem.Make[float64](len(s.symbol)), mem.Make[float64](len(s.extra))
	return s, nil
}

// lift moves a constant from extra to the symbol, and ignores what that leaves
// negative. A few nodes with a low diagonal, as at an insulated edge, would
// otherwise make the symbol change sign, and its inverse worthless.
func (s *Spectral) lift(by float64) {
	s.symbol, s.extra, s.diagonal = slices.Clone(s.symbol), slices.Clone(s.extra), s.diagonal+by
	floats.AddConst(by, s.symbol)
	for i, d := range s.extra {
		s.extra[i] = max(d-by, 0)
	}
}

// least returns the floor in the units of H.
func (s *Spectral) least() float64 {
	if size := max(s.h.most, -s.h.least); size > 0 {
		return floor * size
	}
	return 1 // H is zero
}

// Multilevel reports whether the softest modes are treated as the others are.
func (s *Spectral) Multilevel() bool { return s.h.extra == nil && s.h.conditionNumber() <= 1/floor }

// Update takes a new shift.
func (s *Spectral) Update(shift []float64) error {
	if s.extra != nil {
		s.space.Combine(s.total, shift, s.extra, 1, 1)
		shift = s.total
	}
	s.shift = shift
	typical := 0.0
	if sum, weights := s.space.TypicalShift(shift, s.diagonal); weights > 0 {
		typical = sum / weights
	}
	if typical != s.typical {
		s.typical = typical
		kernel.Reciprocal(s.inverse.Re, s.symbol, s.least(), typical)
	}
	return nil
}

// Apply sets dst = M⁻¹r.
func (s *Spectral) Apply(dst, r []float64) { s.Precondition(dst, r, 0) }

// Precondition is Apply, and returns rᵀdst.
func (s *Spectral) Precondition(dst, r []float64, _ float64) float64 {
	s.space.Attenuate(dst, r, s.shift, s.diagonal, s.typical)
	s.convolver.Convolve(dst, dst, s.inverse)
	return s.space.Blend(dst, r, s.shift, s.diagonal, s.typical)
}
