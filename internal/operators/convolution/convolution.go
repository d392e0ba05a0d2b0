// Package convolution holds the symmetric operator Hᵢⱼ = K(i − j) on a grid of one
// to three axes, with its preconditioner and its coarser grids.
//
// H is the leading block of a circulant matrix C, or all of C on a periodic grid.
// The eigenvalues of C are its symbol, and they enclose those of H. A diagonal
// that varies from node to node may be added to H.
package convolution

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// An Offset leads from one node to another. Negative ones count too.
type Offset = [3]int

// An Operator is a symmetric convolution. It does not change, and is safe for
// concurrent use.
type Operator struct {
	shape    fft.Shape
	periodic bool
	plan     *fft.Plan
	symbol   fft.Spectrum

	// extra is added to the diagonal, unless it is nil. Its least element is zero.
	extra []float64

	diagonal    float64 // of C
	least, most float64 // of the symbol
	declared    bool    // semidefinite

	idle *sync.Pool // of *workspace, for products outside any solve
}

// ErrOverflow reports an operator whose eigenvalues are not finite.
var ErrOverflow = errors.New("the convolution's symbol overflows")

// New returns the convolution with a kernel that is the same at opposite offsets.
// On a periodic grid it is asked for one period about zero. On another it is asked
// for offsets up to reach, or the grid's own if that is less, and is zero beyond.
func New(t *team.Team, shape fft.Shape, periodic bool, reach Offset, k func(d Offset) float64) (*Operator, error) {
	periods := shape
	for a, n := range shape {
		if reach[a] = min(reach[a], n-1); !periodic {
			periods[a] = fft.FastLength(n + reach[a])
		}
	}
	if err := checkMemory(periods); err != nil {
		return nil, err
	}
	cyclic := mem.Make[float64](periods.Size())
	for i := range cyclic {
		d, inside := signed(place(i, periods), periods), true
		for a, n := range shape {
			// No product meets an offset beyond the grid. Repeating the last value
			// there leaves no step in the kernel, which would ripple through the symbol.
			d[a] = max(1-n, min(d[a], n-1))
			inside = inside && max(d[a], -d[a]) <= reach[a]
		}
		if inside || periodic {
			cyclic[i] = k(d)
		}
	}
	h := &Operator{shape: shape, periodic: periodic, plan: fft.NewPlan(periods), diagonal: cyclic[0]}
	h.symbol.Re = h.plan.NewConvolver(t, periods).Transform(cyclic).Re
	return h.finish()
}

// FromSymbol returns the periodic convolution whose eigenvalue at the frequency k
// is symbol(k), for 0 ≤ k[a] < shape[a]. That must be the same at k and at −k.
func FromSymbol(t *team.Team, shape fft.Shape, symbol func(k [3]int) float64) (*Operator, error) {
	if err := checkMemory(shape); err != nil {
		return nil, err
	}
	h := &Operator{shape: shape, periodic: true, plan: fft.NewPlan(shape)}
	h.symbol = h.plan.Tabulate(symbol)
	h.diagonal = h.cyclicKernel(t)[0]
	return h.finish()
}

// Section returns the leading block of a periodic H that a smaller grid has.
func (h *Operator) Section(shape fft.Shape) *Operator {
	section := *h
	section.shape, section.periodic, section.idle = shape, false, new(sync.Pool)
	return &section
}

func checkMemory(periods fft.Shape) error {
	return mem.Check(fmt.Sprintf("an FFT of %d × %d × %d", periods[0], periods[1], periods[2]), fft.Bytes(periods))
}

// finish sets what follows from the symbol.
func (h *Operator) finish() (*Operator, error) {
	h.least, h.most, h.idle = slices.Min(h.symbol.Re), slices.Max(h.symbol.Re), new(sync.Pool)
	if sum := h.most - h.least + h.diagonal; !finite.Is(sum) {
		return nil, ErrOverflow
	}
	return h, nil
}

// place returns the node with index i.
func place(i int, s fft.Shape) Offset { return Offset{i % s[0], i / s[0] % s[1], i / s[0] / s[1]} }

// index returns the index of a node of a grid that repeats.
func index(at Offset, s fft.Shape) (i int) {
	for a := 2; a >= 0; a-- {
		j := at[a]
		if j < 0 || j >= s[a] {
			j = (j%s[a] + s[a]) % s[a]
		}
		i = i*s[a] + j
	}
	return i
}

// signed returns the offset nearest to zero that leads to a node of a grid that repeats.
func signed(at Offset, s fft.Shape) Offset {
	for a, n := range s {
		if 2*at[a] > n {
			at[a] -= n
		}
	}
	return at
}

// cyclicKernel returns the first column of C.
func (h *Operator) cyclicKernel(t *team.Team) []float64 {
	periods := h.plan.Periods()
	column := mem.Make[float64](periods.Size())
	column[0] = 1
	h.plan.NewConvolver(t, periods).Convolve(column, column, h.symbol)
	return column
}

// Combine returns scale·Σ terms + diag(diagonal), declared semidefinite if that is
// asked. The diagonal has no value, one for all nodes, or one for each. The result
// is nil if the terms do not all have the same grid and periods.
func Combine(terms []*Operator, scale float64, diagonal []float64, semidefinite bool) (*Operator, error) {
	sum := *terms[0]
	sum.declared = semidefinite
	if len(terms) == 1 && scale == 1 && len(diagonal) == 0 {
		return &sum, nil
	}
	sum.symbol.Re, sum.diagonal = mem.Make[float64](len(sum.symbol.Re)), 0
	for _, h := range terms {
		if h.shape != sum.shape || h.plan.Periods() != sum.plan.Periods() {
			return nil, nil
		}
		floats.AddScaled(sum.symbol.Re, scale, h.symbol.Re)
		sum.diagonal += scale * h.diagonal
		sum.periodic = sum.periodic && h.periodic
	}
	return sum.finishWith(sumOfDiagonals(terms, scale, diagonal))
}

// sumOfDiagonals returns all that Combine adds to the diagonal: one value, or one for each node.
func sumOfDiagonals(terms []*Operator, scale float64, diagonal []float64) []float64 {
	sum := slices.Clone(diagonal)
	if len(sum) == 0 {
		sum = []float64{0}
	}
	for _, h := range terms {
		if h.extra != nil {
			sum = slices.Repeat(sum, len(h.extra)/len(sum))
			floats.AddScaled(sum, scale, h.extra)
		}
	}
	return sum
}

// finishWith is finish after d, which it keeps, has been added to the diagonal. The
// least element goes to the symbol, where the preconditioner treats it exactly.
func (h *Operator) finishWith(d []float64) (*Operator, error) {
	least := slices.Min(d)
	floats.AddConst(least, h.symbol.Re)
	floats.AddConst(-least, d)
	h.diagonal, h.extra = h.diagonal+least, nil
	if most := slices.Max(d); !(most+h.diagonal <= math.MaxFloat64) {
		return nil, ErrOverflow
	} else if most > 0 {
		h.extra = d
	}
	return h.finish()
}

// Dim returns the number of nodes.
func (h *Operator) Dim() int { return h.shape.Size() }

// UniformDiagonal returns the kernel's centre, if nothing is added to it.
func (h *Operator) UniformDiagonal() (float64, bool) { return h.diagonal, h.extra == nil }

// Diagonal sets dst to the diagonal of H.
func (h *Operator) Diagonal(dst []float64) {
	for i := range dst {
		dst[i] = h.diagonal
	}
	if h.extra != nil {
		floats.Add(dst, h.extra)
	}
}

// rounding returns the error that a transform may leave in the symbol.
func (h *Operator) rounding() float64 { return kernel.Rounding * max(h.most, -h.least) }

// Semidefinite reports whether H is known to be positive semidefinite.
func (h *Operator) Semidefinite() bool { return h.declared || h.least >= -h.rounding() }

// LeastEigenvalue returns a positive lower bound on the eigenvalues of H, or zero.
func (h *Operator) LeastEigenvalue() float64 { return max(h.least-h.rounding(), 0) }

// conditionNumber returns the ratio of the largest eigenvalue of C to the least, which is
// infinite unless C is positive definite.
func (h *Operator) conditionNumber() float64 {
	if least := h.LeastEigenvalue(); least > 0 {
		return h.most / least
	}
	return math.Inf(1)
}

// A workspace computes products outside any solve.
type workspace struct {
	team      *team.Team
	convolver *fft.Convolver
}

// Apply sets dst = Hx on all cores.
func (h *Operator) Apply(dst, x []float64) {
	if n := h.Dim(); len(dst) != n || len(x) != n {
		panic(fmt.Sprintf("operator: len(dst) = %d and len(x) = %d, but H has %d variables", len(dst), len(x), n))
	}
	l, ok := h.idle.Get().(*workspace)
	if !ok {
		l = &workspace{team: team.New(0)}
		l.convolver = h.plan.NewConvolver(l.team, h.shape)
	}
	defer h.idle.Put(l)
	l.team.Begin(context.Background())
	defer l.team.End()
	l.convolver.Convolve(dst, x, h.symbol)
	h.addExtra(dst, x, 0)
}

// addExtra completes the elements of Hx from index at.
func (h *Operator) addExtra(hx, x []float64, at int) {
	if h.extra == nil {
		return
	}
	for i, d := range h.extra[at:][:len(hx)] {
		hx[i] += d * x[at+i]
	}
}

// Stream returns the product on t's threads.
func (h *Operator) Stream(t *team.Team) linop.Stream {
	n := h.Dim()
	convolver, hx := h.plan.NewConvolver(t, h.shape), mem.Make[float64](n)
	var sink linop.Sink
	var input []float64
	reducer := func(_, first int, out []team.Values) {
		for i := range out {
			at := (first + i) * kernel.Block
			out[i] = team.Values{}
			block := hx[at:min(at+kernel.Block, n)]
			h.addExtra(block, input, at)
			sink(at, block, &out[i])
		}
	}
	return func(x []float64, s linop.Sink) team.Values {
		convolver.Convolve(hx, x, h.symbol)
		sink, input = s, x
		return t.Reduce((n+kernel.Block-1)/kernel.Block, kernel.Block, linop.SinkOps, reducer)
	}
}
