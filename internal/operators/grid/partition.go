package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// gatherBelow is the size from which a coarse grid is left to rank 0, since
// sharing it would cost more in messages than it saves. Only tests change it.
var gatherBelow = 4096

// A division gives rank r the planes from element r up to element r+1.
type division []int

// A window gives the positions of the planes that a rank needs. They may run
// past the ends of the grid.
type window func(rank int) (lo, hi int)

// widened returns the window that reaches so far beyond each rank's planes.
func (d division) widened(reach int) window {
	return func(rank int) (lo, hi int) {
		if d[rank] == d[rank+1] {
			return 0, 0
		}
		return d[rank] - reach, d[rank+1] + reach
	}
}

// A partition shares the planes of a grid among ranks. Without a network, the
// one rank has them all, and every exchange is empty.
type partition struct {
	net  team.Network
	rank int
	own  division // who works on each plane
	made division // who computes it from the finer grid
	// partial is set if a rank has the coefficients only near its own planes.
	// The rest of its fields then holds meaningless, but finite, numbers.
	partial bool
}

// divide shares n planes evenly.
func divide(net team.Network, n int) partition {
	p, ranks := partition{net: net}, 1
	if net != nil {
		p.rank, ranks = net.Rank(), net.Size()
	}
	for rank := range ranks + 1 {
		p.own = append(p.own, rank*(n/ranks)+min(rank, n%ranks))
	}
	p.made = p.own
	return p
}

// Share returns the first of a grid's nodes that this rank owns, and their number.
func (g Geometry) Share(net team.Network) (first, count int) {
	l := g.layout()
	lo, hi := divide(net, l.n[2]).mine()
	return lo * l.planeNodes(), (hi - lo) * l.planeNodes()
}

func (p partition) mine() (lo, hi int)   { return p.own[p.rank], p.own[p.rank+1] }
func (p partition) makes() (lo, hi int)  { return p.made[p.rank], p.made[p.rank+1] }
func (p partition) speaksFor(k int) bool { return p.own[p.rank] <= k && k < p.own[p.rank+1] }

// coarsened returns the partition of the next grid. A coarse plane is made by
// the owner of the fine plane that it coincides with.
func (p partition) coarsened(coarse *layout, h *halving[float64]) partition {
	fine := p.own
	p.made, p.own = make(division, len(fine)), make(division, len(fine))
	for rank, start := range fine {
		if p.made[rank] = start; h != nil {
			p.made[rank] = h.before(start)
		}
		if p.own[rank] = p.made[rank]; rank > 0 && coarse.nodes() <= gatherBelow {
			p.own[rank] = coarse.n[2]
		}
	}
	return p
}

// An exchange brings each rank the planes of its window that others hold.
type exchange struct {
	net             team.Network
	sends, receives []parcel
	has             []bool // the planes that this rank holds or receives
	held            [2]int // the former
}

// A parcel is a run of planes for or from another rank.
type parcel struct{ peer, lo, hi int }

func (p partition) exchange(l *layout, holders division, needs window) *exchange {
	wanted := func(rank int) []bool {
		planes := make([]bool, l.n[2])
		for k, hi := needs(rank); k < hi; k++ {
			if node, ok := l.wrap(2, k); ok {
				planes[node] = true
			}
		}
		return planes
	}
	list := func(parcels []parcel, peer int, planes []bool, holder int) []parcel {
		for k := holders[holder]; k < holders[holder+1]; k++ {
			if last := len(parcels) - 1; planes[k] && last >= 0 && parcels[last].peer == peer && parcels[last].hi == k {
				parcels[last].hi++
			} else if planes[k] {
				parcels = append(parcels, parcel{peer, k, k + 1})
			}
		}
		return parcels
	}
	x := &exchange{net: p.net, has: wanted(p.rank), held: [2]int{holders[p.rank], holders[p.rank+1]}}
	for peer := range len(holders) - 1 {
		if peer != p.rank {
			x.sends, x.receives = list(x.sends, peer, wanted(peer), p.rank), list(x.receives, peer, x.has, peer)
		}
	}
	for k := x.held[0]; k < x.held[1]; k++ {
		x.has[k] = true
	}
	return x
}

// byPlane returns the exchange with a parcel for each plane.
func (x exchange) byPlane() *exchange {
	split := func(parcels []parcel) (planes []parcel) {
		for _, p := range parcels {
			for k := p.lo; k < p.hi; k++ {
				planes = append(planes, parcel{p.peer, k, k + 1})
			}
		}
		return planes
	}
	x.sends, x.receives = split(x.sends), split(x.receives)
	return &x
}

// runs gives each plane that this rank has a run of its own.
func (x *exchange) runs() runs {
	return newRuns(len(x.has), func(k int) bool { return !x.has[k] && !x.has[k-1] })
}

func (x *exchange) wait() {
	if len(x.sends)+len(x.receives) > 0 {
		x.net.Wait()
	}
}

// share completes a field, which has the exchange's runs, from the other ranks'.
func share[T kernel.Float](x *exchange, f *field[T]) {
	for _, p := range x.receives {
		x.net.Receive(p.peer, team.Bytes(f.planes(p.lo, p.hi)))
	}
	for _, p := range x.sends {
		x.net.Send(p.peer, team.Bytes(f.planes(p.lo, p.hi)))
	}
	x.wait()
}

// A halo is this rank's part of a vector, with copies of the planes around it.
type halo struct {
	*exchange
	size   int       // of a plane, which is not padded
	local  []float64 // may be a tile
	copies field[float64]
	packed []float64 // for sending a tile
}

func newHalo(x *exchange, l *layout) *halo {
	h := &halo{exchange: x, size: l.planeLen()}
	if len(x.receives) > 0 {
		copied := func(k int) bool { return x.has[k] && (k < x.held[0] || k >= x.held[1]) }
		r := newRuns(l.n[2], func(k int) bool { return !copied(k) && !copied(k-1) })
		h.copies = field[float64]{runs: r, size: h.size, data: make([]float64, r.count()*h.size)}
	}
	return h
}

// start takes a new vector. Its copies are ready after wait.
func (h *halo) start(v []float64) {
	h.local = v
	for _, p := range h.receives {
		h.net.Receive(p.peer, team.Bytes(h.copies.planes(p.lo, p.hi)))
	}
	tile := len(v) < (h.held[1]-h.held[0])*h.size
	for _, p := range h.sends {
		n := (p.hi - p.lo) * h.size
		if !tile {
			h.net.Send(p.peer, team.Bytes(v[(p.lo-h.held[0])*h.size:][:n]))
			continue
		}
		if len(h.packed) < n || h.packed[0] != v[0] {
			h.packed = slices.Repeat(v[:1], n)
		}
		h.net.Send(p.peer, team.Bytes(h.packed[:n]))
	}
}

// fetch is start and wait.
func (h *halo) fetch(v []float64) {
	h.start(v)
	h.wait()
}

// plane returns plane k, or the tile.
func (h *halo) plane(k int) []float64 {
	if k < h.held[0] || k >= h.held[1] {
		return h.copies.plane(k)
	}
	return planeOf(h.local, k-h.held[0], h.size)
}

// planeOf returns plane k of a vector, or the tile.
func planeOf(v []float64, k, size int) []float64 {
	if end := (k + 1) * size; end <= len(v) {
		return v[end-size : end]
	}
	return v
}
