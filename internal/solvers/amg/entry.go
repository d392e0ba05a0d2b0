package amg

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// stiff is the ratio of a shift to the diagonal from which the cycle holds the
// variable, and it is only divided by its shift. That keeps single precision in range.
const stiff = 1e8

// An entry carries the caller's system to the finest level's order, scale and
// precision, and back.
type entry struct {
	*system
	team  *team.Team
	size  int       // of a node
	place []int32   // on the level, of each of the caller's unknowns
	root  []float64 // in the level's order

	// These are in the caller's order.
	scale  []float64 // 1/root, and zero for a stiff variable
	sigma  []float64 // the shift
	dst, r []float64
	norm   float64 // a power of two, near the largest element of the scaled r

	jobs struct {
		shift, load     team.Job
		measure, unload team.Reducer
	}
}

func newEntry(g *graph, order []int32, own *system) *entry {
	n, size := len(g.root), g.a.R
	e := &entry{system: own, team: g.team, size: size, place: mem.Make[int32](n), root: g.root, scale: mem.Make[float64](n)}
	for node := range g.a.Rows {
		from := node
		if order != nil {
			from = int(order[node])
		}
		for c := range size {
			e.place[from*size+c] = int32(node*size + c)
		}
	}
	e.jobs.shift, e.jobs.load, e.jobs.measure, e.jobs.unload = e.shiftNodes, e.loadRange, e.measureBlocks, e.unloadBlocks
	return e
}

func (e *entry) setShift(shift []float64) {
	e.sigma = shift
	e.team.For(len(shift)/e.size, 4*e.size, e.jobs.shift)
}

func (e *entry) shiftNodes(_, lo, hi int) {
	size := e.size
	for node := lo; node < hi; node++ {
		at := int(e.place[node*size])
		shift := e.shift.Block(int(uint32(at) / uint32(size)))
		for k := range shift {
			shift[k] = 0
		}
		for c := range size {
			scale := 1 / e.root[at+c]
			s := e.sigma[node*size+c] * scale * scale
			if s >= stiff {
				s, scale = stiff, 0
			}
			shift[c*size+c], e.scale[node*size+c] = float32(s), scale
		}
	}
}

func (e *entry) blocks() int { return (len(e.scale) + kernel.Block - 1) / kernel.Block }

// load sets b from r.
func (e *entry) load(r []float64) {
	e.r = r
	_, exponent := math.Frexp(e.team.Reduce(e.blocks(), kernel.Block, ">", e.jobs.measure)[0])
	e.norm = math.Ldexp(1, max(-1000, min(exponent, 1000)))
	e.team.For(len(r), 2, e.jobs.load)
}

func (e *entry) measureBlocks(_, first int, out []team.Values) {
	for k := range out {
		lo := (first + k) * kernel.Block
		r := e.r[lo:min(lo+kernel.Block, len(e.r))]
		var largest float64
		for i, scale := range e.scale[lo:][:len(r)] {
			if v := math.Abs(r[i] * scale); v > largest {
				largest = v
			}
		}
		out[k][0] = largest
	}
}

func (e *entry) loadRange(_, lo, hi int) {
	r, b, inverse := e.r[lo:hi], e.b, 1/e.norm
	place := e.place[lo:][:len(r)]
	for i, scale := range e.scale[lo:][:len(r)] {
		b[place[i]] = float32(r[i] * scale * inverse)
	}
}

// unload sets dst from x, and returns rᵀdst.
func (e *entry) unload(dst []float64) float64 {
	e.dst = dst
	return e.team.Reduce(e.blocks(), 2*kernel.Block, "+", e.jobs.unload)[0]
}

func (e *entry) unloadBlocks(_, first int, out []team.Values) {
	for k := range out {
		lo := (first + k) * kernel.Block
		r := e.r[lo:min(lo+kernel.Block, len(e.r))]
		dst, place, x, norm := e.dst[lo:][:len(r)], e.place[lo:][:len(r)], e.x, e.norm
		for i, scale := range e.scale[lo:][:len(r)] {
			if scale == 0 {
				dst[i] = r[i] / e.sigma[lo+i]
			} else {
				dst[i] = float64(x[place[i]]) * norm * scale
			}
		}
		out[k][0] = kernel.Inner(r, dst)
	}
}
