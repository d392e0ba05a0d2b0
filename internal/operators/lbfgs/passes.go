package lbfgs

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// short is the length of the stretches over which the diagonal is formed, so
// that those of all the pairs stay in cache.
const short = 512

// passes holds the loops over the unknowns, and the arguments of the one in progress.
type passes struct {
	dst, x  []float64
	group   [][]float64 // the vectors of one reduction
	threads []thread

	inners              team.Reducer
	combining, squaring team.Job
}

type thread struct {
	sum     kernel.Sum[float64]
	stretch [short]float64
}

func (h *Hessian) preparePasses(memory int) {
	h.threads = make([]thread, h.space.Team.Size())
	for i := range h.threads {
		for range 2*memory + 1 { // so that no later sum grows
			h.threads[i].sum.Add(0, nil)
		}
	}
	h.inners, h.combining, h.squaring = h.innerBlocks, h.combineBlocks, h.diagonalBlocks
}

func (h *Hessian) blocks() int { return (h.Dim() + kernel.Block - 1) / kernel.Block }

// project sets each weight to the inner product of its vector with x.
func (h *Hessian) project(x []float64) {
	const sums team.Ops = "++++++++"
	h.x = x
	for first := 0; first < 2*h.pairs; first += len(sums) {
		h.group = h.vectors[first:min(first+len(sums), 2*h.pairs)]
		v := h.space.Team.Reduce(h.blocks(), len(h.group)*min(h.Dim(), kernel.Block), sums, h.inners)
		copy(h.weights[first:], v[:len(h.group)])
	}
}

func (h *Hessian) innerBlocks(_, first int, out []team.Values) {
	for i := range out {
		at := (first + i) * kernel.Block
		x := h.x[at:min(at+kernel.Block, len(h.x))]
		for k, v := range h.group {
			out[i][k] = kernel.Inner(x, v[at:])
		}
	}
}

// combine sets dst to (σ + ridge)x plus each vector times its weight.
func (h *Hessian) combine(dst, x []float64) {
	h.dst, h.x = dst, x
	h.space.Team.For(h.blocks(), (2*h.pairs+1)*kernel.Block, h.combining)
}

func (h *Hessian) combineBlocks(part, lo, hi int) {
	sum := h.sum(part, h.weights[:2*h.pairs])
	sum.Add(h.sigma+h.ridge, h.x)
	sum.Eval(h.dst[lo*kernel.Block:min(hi*kernel.Block, len(h.dst))], lo*kernel.Block)
}

// sum returns a thread's combination of the first vectors, with these weights.
func (h *Hessian) sum(part int, weights []float64) *kernel.Sum[float64] {
	sum := &h.threads[part].sum
	sum.Reset()
	for k, w := range weights {
		sum.Add(w, h.vectors[k])
	}
	return sum
}

// Diagonal sets dst to the diagonal of B, which is positive. It makes one pass
// over the pairs, with work that grows as the square of their number.
func (h *Hessian) Diagonal(dst []float64) {
	h.dst = dst
	h.space.Team.For(h.blocks(), (h.pairs*h.pairs+1)*kernel.Block, h.squaring)
}

// diagonalBlocks applies each update in turn.
func (h *Hessian) diagonalBlocks(part, lo, hi int) {
	for at := lo * kernel.Block; at < min(hi*kernel.Block, len(h.dst)); at += short {
		d := h.dst[at:min(at+short, len(h.dst))]
		for k := range d {
			d[k] = h.sigma + h.ridge
		}
		for i, w := range h.columns[:h.pairs] {
			v, y := h.threads[part].stretch[:len(d)], h.vectors[2*i+1][at:][:len(d)]
			h.sum(part, w[:2*i+1]).Eval(v, at)
			for k := range d {
				d[k] += y[k]*y[k] - v[k]*v[k]
			}
		}
	}
}
