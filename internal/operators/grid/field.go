package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// runs numbers the planes of a grid so that a run of equal planes shares a number.
type runs []int

// newRuns starts a run at each of n planes, unless it repeats the one before.
func newRuns(n int, repeats func(k int) bool) runs {
	r := make(runs, n)
	for k := 1; k < n; k++ {
		if r[k] = r[k-1]; !repeats(k) {
			r[k]++
		}
	}
	return r
}

func (r runs) count() int { return r[len(r)-1] + 1 }

// same reports whether planes lo to hi all exist and are equal.
func (r runs) same(lo, hi int) bool { return lo >= 0 && hi < len(r) && r[lo] == r[hi] }

// each calls, in parallel, a function from start on the first plane of each run.
// A run costs about as much as cost vector elements.
func (r runs) each(t *team.Team, cost int, start func() func(k int)) {
	t.For(r.count(), cost, func(_, lo, hi int) {
		do := start()
		for run := lo; run < hi && t.Err() == nil; run++ {
			k, _ := slices.BinarySearch(r, run)
			do(k)
		}
	})
}

// A field holds a number for each node or unknown, in padded planes, one for each run.
type field[T kernel.Float] struct {
	runs runs
	size int
	data []T
	rest []T // the planes that borrowed data has no room for
}

func newField[T kernel.Float](l *layout, r runs) field[T] {
	return field[T]{runs: r, size: l.planeSize(), data: mem.Make[T](r.count() * l.planeSize())}
}

// occupy lays the field in storage that it does not own, and returns what is left of that.
func (f *field[T]) occupy(room []T) (left []T) {
	whole := f.runs.count() * f.size
	fits := min(whole, len(room)/f.size*f.size)
	if f.data = room[:fits]; len(f.rest) < whole-fits {
		f.rest = mem.Make[T](whole - fits)
	}
	return room[fits:]
}

func (f *field[T]) plane(k int) []T {
	at := f.runs[k] * f.size
	if at >= len(f.data) {
		return f.rest[at-len(f.data):][:f.size]
	}
	return f.data[at:][:f.size]
}

// planes returns planes lo to hi-1, which must each have a run of their own. In
// borrowed storage they may lie apart, and must be taken one at a time.
func (f *field[T]) planes(lo, hi int) []T { return f.plane(lo)[:(hi-lo)*f.size] }

// narrowed returns a·f in float32.
func narrowed(t *team.Team, f field[float64], a float64) field[float32] {
	out := field[float32]{runs: f.runs, size: f.size, data: mem.Make[float32](len(f.data))}
	t.For(len(f.data), 1, func(_, lo, hi int) { kernel.Narrow(out.data[lo:hi], f.data[lo:hi], a) })
	return out
}

// mergeRuns joins the runs that turn out equal in all the fields, which must
// have the same runs, and frees their storage.
func mergeRuns[T kernel.Float](fields []field[T]) {
	old := fields[0].runs
	merged := newRuns(len(old), func(k int) bool {
		return old.same(k-1, k) || !slices.ContainsFunc(fields, func(f field[T]) bool {
			return !slices.Equal(f.plane(k-1), f.plane(k))
		})
	})
	if 2*merged.count() > old.count() && old.count() > 32 { // not worth the copy
		return
	}
	for i, f := range fields {
		fields[i] = field[T]{runs: merged, size: f.size, data: mem.Make[T](merged.count() * f.size)}
		for k := range merged {
			if !merged.same(k-1, k) {
				copy(fields[i].plane(k), f.plane(k))
			}
		}
	}
}
