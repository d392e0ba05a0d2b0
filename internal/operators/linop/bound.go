// Package linop joins an operator to the threads and work vectors of a solve,
// and gives the solvers the fused products that they are written in.
package linop

import (
	"errors"
	"fmt"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// These mirror the interfaces of package operator, which lies above this one.
type (
	// An Operator gives products.
	Operator interface {
		Dim() int
		Apply(dst, x []float64)
	}
	// A Diagonaler gives its diagonal.
	Diagonaler interface{ Diagonal(dst []float64) }
	// A Columner gives its columns.
	Columner interface {
		Column(j int, rows []int, values []float64) ([]int, []float64)
	}
	// A Semidefiniter may know that it has no negative eigenvalue.
	Semidefiniter interface{ Semidefinite() bool }
)

// A Sink consumes the elements of Hx from index at, at most kernel.Block of
// them, while they are in cache, and adds what it sums to out.
type Sink func(at int, hx []float64, out *team.Values)

// SinkOps is how the values of a Sink combine.
const SinkOps team.Ops = "++"

// A Stream passes all of Hx to sink, in parallel, and returns the totals.
type Stream func(x []float64, sink Sink) team.Values

// A Streamer is an operator of our own, whose product can be fused with the
// loop that follows it.
type Streamer interface {
	Operator
	Stream(t *team.Team) Stream
}

// A Distributed operator may be one rank's rows of a larger one. Its Dim is then
// the number of those rows, and its columns are those of its diagonal block.
type Distributed interface{ Network() team.Network }

// NetworkOf returns the ranks that share h, or nil.
func NetworkOf(h Operator) team.Network {
	if d, ok := h.(Distributed); ok {
		return d.Network()
	}
	return nil
}

// Apply sets dst = Hx outside any solve.
func Apply(h Streamer, dst, x []float64) {
	if n := h.Dim(); len(dst) != n || len(x) != n {
		panic(fmt.Sprintf("operator: len(dst) = %d and len(x) = %d, but H has %d variables", len(dst), len(x), n))
	}
	h.Stream(team.New(0))(x, func(at int, hx []float64, _ *team.Values) { copy(dst[at:], hx) })
}

// A Bound is an operator in use by one solve. It is an Operator itself.
type Bound struct {
	H     Operator
	Space *kernel.Space
	// Units holds, as a vector or a tile, the positive scale w of each variable.
	// The square w² is |Hᵢᵢ| where that is known and not zero.
	Units []float64
	// Estimated is set if some unit is not from the diagonal.
	Estimated bool
	// EmptyUnit is the unit of exactly those variables whose rows are zero. It is
	// zero if there are none.
	EmptyUnit float64
	// Inexact is set if the products are only approximately linear.
	Inexact bool
	// Strayed is set by CG when it has stopped because such products misled it.
	Strayed bool
	// Columns gives the columns of H, and is nil if they are not to be had.
	Columns Columner
	// Lower and Upper are the bounds of the solve in progress, or nil. They may be tiles.
	Lower, Upper []float64
	// Products counts the products with H.
	Products int
	// Err describes the first product that was not finite though its input was.
	Err error

	stream             Stream // nil for a user's operator
	dst, x, with, from []float64
	sink               Sink
	sinks              struct{ store, shifted, gradient, regradient, curvature Sink }
	sinkBlocks         team.Reducer
	relaxer            Relaxer
	inverse            []float64 // 1/w², once relaxer is set
}

// Bind prepares h for use in space.
func Bind(h Operator, space *kernel.Space) (*Bound, error) {
	b := newBound(h, space)
	b.findColumns()
	return b, b.findUnits()
}

// Successor prepares an operator that is much like b's, with no products: it
// takes over the units, and goes without columns. It leaves b fit only for Release.
func (b *Bound) Successor(h Operator) *Bound {
	next := newBound(h, b.Space)
	next.Units, b.Units = b.Units, nil
	return next
}

func newBound(h Operator, space *kernel.Space) *Bound {
	b := &Bound{H: h, Space: space}
	b.sinks.store, b.sinks.shifted, b.sinks.gradient, b.sinks.curvature = b.store, b.shifted, b.gradient, b.curvature
	b.sinks.regradient, b.sinkBlocks = b.regradient, b.sinkStored
	if s, ok := h.(Streamer); ok {
		b.stream = s.Stream(space.Team)
	}
	return b
}

// Dim returns the number of rows of H on this rank.
func (b *Bound) Dim() int { return b.Space.Len() }

// Semidefinite reports whether H is known to be positive semidefinite.
func (b *Bound) Semidefinite() bool {
	s, ok := b.H.(Semidefiniter)
	return ok && s.Semidefinite()
}

// Apply sets dst = Hx.
func (b *Bound) Apply(dst, x []float64) { b.multiply(dst, x, nil, b.sinks.store) }

// Shifted sets q = (H + diag(shift))p, with zero where the shift is infinite,
// and returns pᵀq and Σ(wp)².
func (b *Bound) Shifted(q, p, shift []float64) (curvature, length float64) {
	v := b.multiply(q, p, shift, b.sinks.shifted)
	return v[0], v[1]
}

// Gradient sets g = Hx + c and returns cᵀx + ½xᵀHx.
func (b *Bound) Gradient(g, x, c []float64) float64 {
	return b.multiply(g, x, c, b.sinks.gradient)[0]
}

// Curvature returns dᵀHd and Σ(wd)².
func (b *Bound) Curvature(d []float64) (curvature, length float64) {
	var hd []float64
	if b.stream == nil {
		hd = b.Space.Borrow()
		defer b.Space.Return(hd)
	}
	v := b.multiply(hd, d, nil, b.sinks.curvature)
	return v[0], v[1]
}

func (b *Bound) multiply(dst, x, with []float64, sink Sink) team.Values {
	b.dst, b.x, b.with, b.sink = dst, x, with, sink
	b.Products++
	if b.stream != nil {
		return b.stream(x, sink)
	}
	b.H.Apply(dst, x)
	v := b.Space.Team.Reduce((len(x)+kernel.Block-1)/kernel.Block, kernel.Block, SinkOps, b.sinkBlocks)
	if !finite.Is(v[0]) && b.Err == nil {
		b.Err = b.nonFiniteError(dst, x)
	}
	return v
}

// sinkStored feeds a sink from a product that is already in memory.
func (b *Bound) sinkStored(_, first int, out []team.Values) {
	for i := range out {
		at := (first + i) * kernel.Block
		out[i] = team.Values{}
		b.sink(at, b.dst[at:min(at+kernel.Block, len(b.dst))], &out[i])
	}
}

// nonFiniteError returns an error if hx is not finite, unless x is so large that it may
// have overflowed.
func (b *Bound) nonFiniteError(hx, x []float64) (err error) {
	if largest, infinite, _ := b.Space.Summarise(x, 0); infinite > 0 || largest >= 1e150 {
		return nil
	}
	if i := finite.FirstNot(hx); i >= 0 {
		err = fmt.Errorf("H.Apply returned dst[%d] = %v for a finite x", i, hx[i])
	}
	return b.Space.Team.Agree(err)
}

func (b *Bound) store(at int, hx []float64, out *team.Values) {
	copy(b.dst[at:], hx)
	out[0] += kernel.Inner(hx, b.x[at:]) // so that a NaN is noticed
}

func (b *Bound) shifted(at int, hx []float64, out *team.Values) {
	end := at + len(hx)
	curvature, length := kernel.Shifted(b.dst[at:end], hx, b.x[at:end], kernel.Part(b.with, at, end), kernel.Part(b.Units, at, end))
	out[0] += curvature
	out[1] += length
}

func (b *Bound) gradient(at int, hx []float64, out *team.Values) {
	end := at + len(hx)
	out[0] += kernel.Gradient(b.dst[at:end], hx, b.x[at:end], kernel.Part(b.with, at, end))
}

func (b *Bound) curvature(at int, hx []float64, out *team.Values) {
	curvature, length := kernel.Curvature(hx, b.x[at:], kernel.Part(b.Units, at, at+len(hx)))
	out[0] += curvature
	out[1] += length
}

// Of returns h itself if it is bound already, and otherwise binds it to t.
func Of(h Operator, t *team.Team) (*Bound, error) {
	if b, ok := h.(*Bound); ok {
		return b, nil
	}
	if h == nil {
		return nil, errors.New("H is nil")
	}
	if net := NetworkOf(h); net != t.Network() {
		t = team.New(t.Size()).On(net)
	}
	space := kernel.NewSpace(t, h.Dim())
	if n := space.Total(); n < 1 {
		return nil, fmt.Errorf("H.Dim() = %d: there are no variables", n)
	}
	return Bind(h, space)
}
