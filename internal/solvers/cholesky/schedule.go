package cholesky

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/carom/carom/internal/compute/team"
)

// A schedule shares the tree of panels among threads. Each forest near the
// leaves goes to one thread. The panels above them, the trunk, go one by one,
// with the work inside each shared. Only speed depends on the division.
type schedule struct {
	forests []forest // the heaviest first
	trunk   []int    // ascending
	spaces  []workspace
	driver  workspace // for the trunk

	visit   visitor // of the pass under way
	step    step    // of the loop under way
	items   int
	claimed atomic.Int64
	drain   team.Job
}

// A forest is a range of panels that holds all their descendants.
type forest struct {
	lo, hi int
	work   float64
}

// A workspace is one thread's scratch space, and the panel that it is working on.
type workspace struct {
	shared   bool // whether the team is free to help with the panel
	panel    *panel
	chunk    int     // rows in each of its chunks
	position []int32 // of each row of L in it
	buffer   []float64
	at       [maxChunk]int32
}

// A visitor processes panel s.
type visitor func(f *Factor, w *workspace, s int)

// A step does item k of the work on w's panel, with own for scratch space.
type step func(f *Factor, w, own *workspace, k int)

func (f *Factor) initSchedule() {
	f.spaces = make([]workspace, f.team.Size())
	for k := range f.spaces {
		f.spaces[k].position = make([]int32, len(f.order))
		f.spaces[k].buffer = make([]float64, f.bufferSize())
	}
	f.driver = workspace{shared: len(f.spaces) > 1, position: f.spaces[0].position}
	f.drain = f.claimItems

	// An entry costs about as much as this many flops, in loads and solves.
	const perEntry = 200
	// Several forests to a thread even out the load.
	limit := (f.flops + perEntry*f.entries) / float64(4*len(f.spaces))
	work := make([]float64, len(f.shapes)) // in each subtree
	for s, sh := range f.shapes {
		own := sh.flops() + perEntry*float64(sh.rows)*float64(sh.columns)
		if work[s] += own; sh.parent != none {
			work[sh.parent] += work[s]
		}
		if work[s] > limit {
			f.trunk = append(f.trunk, s)
		}
	}
	for s, lo := 0, 0; s < len(work); s++ {
		parent, last := f.shapes[s].parent, len(f.forests)-1
		switch {
		case work[s] > limit:
		case parent != none && work[parent] <= limit:
			continue
		case last >= 0 && f.forests[last].hi == lo && f.forests[last].work+work[s] <= limit/2:
			f.forests[last].hi = s + 1
			f.forests[last].work += work[s]
		default:
			f.forests = append(f.forests, forest{lo, s + 1, work[s]})
		}
		lo = s + 1
	}
	slices.SortFunc(f.forests, func(a, b forest) int { return cmp.Compare(b.work, a.work) })
}

// ascend visits each panel after its descendants. The cost is that of the
// whole pass, in the units of Team.For.
func (f *Factor) ascend(visit visitor, cost int) {
	f.visit = visit
	f.share(&f.driver, (*Factor).ascendForest, len(f.forests), cost/max(len(f.forests), 1))
	for _, s := range f.trunk {
		visit(f, &f.driver, s)
	}
}

// descend visits each panel before its descendants.
func (f *Factor) descend(visit visitor, cost int) {
	f.visit = visit
	for _, s := range slices.Backward(f.trunk) {
		visit(f, &f.driver, s)
	}
	f.share(&f.driver, (*Factor).descendForest, len(f.forests), cost/max(len(f.forests), 1))
}

func (f *Factor) ascendForest(_, own *workspace, k int) {
	for s := f.forests[k].lo; s < f.forests[k].hi; s++ {
		f.visit(f, own, s)
	}
}

func (f *Factor) descendForest(_, own *workspace, k int) {
	for s := f.forests[k].hi - 1; s >= f.forests[k].lo; s-- {
		f.visit(f, own, s)
	}
}

// share does n items of a step, each of the given cost, on the team if w has it.
func (f *Factor) share(w *workspace, do step, n, cost int) {
	if w.shared && n > 1 {
		f.step, f.items = do, n
		f.claimed.Store(0)
		f.team.For(n, cost, f.drain)
		return
	}
	own := w
	if w == &f.driver {
		own = &f.spaces[0]
	}
	for k := range n {
		do(f, w, own, k)
	}
}

// claimItems takes items as they come and ignores its range, because their
// costs are uneven and change with the variables held.
func (f *Factor) claimItems(part, _, _ int) {
	for k := int(f.claimed.Add(1)); k <= f.items; k = int(f.claimed.Add(1)) {
		f.step(f, &f.driver, &f.spaces[part], k-1)
	}
}
