package cholesky

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/solvers/ordering"
)

// ErrIndefinite reports that A + diag(shift) has a clearly negative eigenvalue.
var ErrIndefinite = errors.New("the matrix is indefinite")

// ridge is the size of a negative eigenvalue of the scaled matrix that still
// counts as zero. It is far above the backward error of a factorisation.
const ridge = 1e-9

// A Factor holds LLᵀ = S, where S is A + diag(shift) reordered, without its
// held variables, and scaled so that no entry much exceeds one. Its vectors
// are indexed by the columns of L. It is not safe for concurrent use.
type Factor struct {
	Analysis
	place  []int32 // the column of L for each row of A
	panels []panel
	scaling
	schedule

	stop     atomic.Int64 // the first panel that refused a pivot, or len(panels)
	singular int          // a panel outside the corner that is known to refuse one without a ridge, or none
	computed atomic.Int64 // the panels that the last Refactor worked on
	definite bool
	reached  []bool    // by panel; scratch space for outdate
	x        []float64 // a right-hand side, a solution, or a direction of negative curvature
}

// A panel is the storage for a shape. Each factorisation packs the rows and
// columns that are not held at its start, so held variables cost no work.
type panel struct {
	rows    []int32   // those not held
	width   int       // the columns not held, which are rows[:width]
	values  []float64 // len(rows) × width, with the diagonal inverted
	carry   []float64 // what a forward solve adds to each row
	updates []update  // in the order of their sources
	pattern []int32   // all rows, ascending

	current bool    // whether values are those of the present S
	added   float64 // to their diagonal: zero or ridge

	// A panel of the corner keeps the sum of its updates from outside the corner.
	inherited []float64
	inherits  bool // whether that sum is current

	done  int     // columns with an accepted pivot
	pivot float64 // the one refused, if done < width
}

func (p *panel) matrix() gemm.Matrix { return gemm.Matrix{Data: p.values, Stride: len(p.rows)} }

func (p *panel) column(j int) []float64 { return p.values[j*len(p.rows):][:len(p.rows)] }

// An update names an earlier panel whose rows[lo:hi] are columns of this one.
type update struct{ source, lo, hi int32 }

// NewFactor allocates a factor, or returns a *mem.Error if it would not fit.
func (an *Analysis) NewFactor() (*Factor, error) {
	if err := mem.Check("the Cholesky factor", an.Bytes()); err != nil {
		return nil, err
	}
	f := &Factor{
		Analysis: *an,
		singular: none,
		reached:  make([]bool, len(an.shapes)),
		place:    ordering.Inverse(an.order),
		panels:   make([]panel, len(an.shapes)),
		x:        mem.Make[float64](len(an.order)),
	}
	values, carry := mem.Make[float64](int(an.entries)), mem.Make[float64](int(an.rows))
	pattern, rows := mem.Make[int32](int(an.rows)), mem.Make[int32](int(an.rows))
	inherited := mem.Make[float64](int(an.cornerEntries))
	for s, sh := range an.shapes {
		h := int(sh.rows)
		f.panels[s] = panel{
			values: take(&values, h*int(sh.columns)), carry: take(&carry, h),
			pattern: take(&pattern, h)[:0], rows: take(&rows, h),
		}
		if sh.corner {
			f.panels[s].inherited = take(&inherited, h*int(sh.columns))
		}
	}
	if err := f.findPatterns(); err != nil {
		return nil, err
	}
	f.initScaling()
	f.initSchedule()
	return f, nil
}

// take cuts n items from the front of a pool.
func take[T int32 | float64 | update](pool *[]T, n int) []T {
	items := (*pool)[:n:n]
	*pool = (*pool)[n:]
	return items
}

// findPatterns lists the rows and updates of each panel. Row i of L lies on the
// paths up the tree from the entries in row i of A, so taking the rows in turn
// leaves every pattern sorted.
func (f *Factor) findPatterns() error {
	owner := make([]int32, len(f.order))
	latest := make([]int32, len(f.panels)) // the last row given to each panel
	counts, total := make([]int32, len(f.panels)), 0
	for s, sh := range f.shapes {
		if err := f.team.Err(); err != nil {
			return err
		}
		for i := sh.first; i < sh.first+sh.columns; i++ {
			owner[i] = int32(s)
			f.panels[s].pattern, latest[s] = append(f.panels[s].pattern, i), i
			index, _ := f.a.Row(int(f.order[i]))
			for _, v := range index {
				if f.place[v] >= sh.first {
					continue
				}
				for d := owner[f.place[v]]; latest[d] != i; d = f.shapes[d].parent {
					if latest[d] < sh.first {
						counts[s]++
						total++
					}
					f.panels[d].pattern, latest[d] = append(f.panels[d].pattern, i), i
				}
			}
		}
	}
	updates := make([]update, total)
	for s, count := range counts {
		f.panels[s].updates = take(&updates, int(count))[:0]
	}
	for d := range int32(len(f.panels)) {
		previous := d
		for _, i := range f.panels[d].pattern {
			if s := owner[i]; s != previous {
				f.panels[s].updates, previous = append(f.panels[s].updates, update{source: d}), s
			}
		}
	}
	return nil
}

// factorPanel computes panel s from A and its descendants. Panels before a
// failure still run, so that the first failure is found whatever the timing.
func (f *Factor) factorPanel(w *workspace, s int) {
	p := &f.panels[s]
	if p.current || int64(s) > f.stop.Load() || f.team.Err() != nil {
		return
	}
	f.computed.Add(1)
	if f.pack(w, s); p.width == 0 {
		p.current = true
		return
	}
	w.panel, w.chunk = p, maxChunk
	if w.shared {
		w.chunk = min(max(len(p.rows)/(2*f.team.Size())/minChunk, 1)*minChunk, maxChunk)
	}
	chunks, cost := w.chunks(), w.chunk*p.width
	if p.inherited != nil && !p.inherits {
		clear(p.values)
		f.share(w, (*Factor).inherit, chunks, cost*(1+len(p.updates)))
		copy(p.inherited, p.values)
		p.inherits = f.team.Err() == nil
	}
	f.share(w, (*Factor).load, (p.width+block-1)/block, block*len(p.rows))
	f.share(w, (*Factor).assemble, chunks, cost*(1+len(p.updates)))
	if p.done == p.width {
		f.share(w, (*Factor).divide, chunks-1, cost*4)
		p.current = f.team.Err() == nil
		return
	}
	for stop := f.stop.Load(); int64(s) < stop && !f.stop.CompareAndSwap(stop, int64(s)); {
		stop = f.stop.Load()
	}
}

// pack lists the rows of panel s that are not held, and locates its updates.
func (f *Factor) pack(w *workspace, s int) {
	p, sh := &f.panels[s], f.shapes[s]
	end := sh.first + sh.columns
	rows := p.rows[:0]
	for _, i := range p.pattern {
		if f.scale[i] != 0 {
			w.position[i] = int32(len(rows))
			rows = append(rows, i)
		}
	}
	p.rows, p.width = rows, rank(rows, end)
	for k := range p.updates {
		u := &p.updates[k]
		u.lo, u.hi = 0, 0
		if source := &f.panels[u.source]; source.width > 0 {
			u.lo, u.hi = int32(rank(source.rows, sh.first)), int32(rank(source.rows, end))
		}
	}
}

// rank returns how many of the ascending rows are less than i.
func rank(rows []int32, i int32) int {
	k, _ := slices.BinarySearch(rows, i)
	return k
}
