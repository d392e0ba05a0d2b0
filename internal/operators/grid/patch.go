package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

// A patchwork multiplies by a folded table. It cuts each plane into bands of
// lines with equal rows. A band is summed from end to end with the scalar
// coefficients of its middle, and the few nodes at its edges are then redone.
type patchwork[T kernel.Float] struct {
	*layout
	runs  runs
	bands [][]band[T] // for each run
}

// A band is lines lo to hi-1.
type band[T kernel.Float] struct {
	lo, hi int
	middle []row[T] // for each component
	edges  []edge[T]
}

// An edge is an unknown whose row is not the middle's, in each line of a band.
type edge[T kernel.Float] struct {
	at int // from the line's first node
	row[T]
}

// A row lists the entries that are not zero, for each of the planes that it reads.
type row[T kernel.Float] [2*MaxRadius + 1][]entry[T]

type entry[T kernel.Float] struct {
	at    int // from the place of the row's node in the first sheet
	value T
}

func (r row[T]) equal(o row[T]) bool { return slices.EqualFunc(r[:], o[:], slices.Equal) }

// dot returns the product of x with the row of a node.
func (r *row[T]) dot(x *planes[T], node int) (sum T) {
	for d, plane := range x {
		for i := 0; i < len(r[d]) && plane != nil; i++ {
			sum += r[d][i].value * plane[node+r[d][i].at]
		}
	}
	return sum
}

// newPatchwork returns nil unless m is a folded table of the grid l.
func newPatchwork[T kernel.Float](l *layout, m *matrix[T]) *patchwork[T] {
	if m.n == l.n {
		return nil
	}
	p := &patchwork[T]{layout: l, runs: m.rowRuns()}
	rows := make([]row[T], m.n[0]*p.width)
	for k := range l.n[2] {
		if p.runs.same(k-1, k) {
			continue
		}
		var bands []band[T]
		for j := range m.n[1] {
			b := p.band(m, j, k, rows)
			if last := len(bands) - 1; last >= 0 && b.continues(&bands[last]) {
				bands[last].hi = b.hi
			} else {
				bands = append(bands, b.clone())
			}
		}
		p.bands = append(p.bands, bands)
	}
	return p
}

// band returns the band of the lines that line j of the table's plane k stands for.
// It works in rows, one for each unknown of that line, and its entries lie there.
func (p *patchwork[T]) band(m *matrix[T], j, k int, rows []row[T]) band[T] {
	b := band[T]{lo: counterpart(j, m.n[1], p.n[1]), hi: p.n[1]}
	if j+1 < m.n[1] {
		b.hi = counterpart(j+1, m.n[1], p.n[1])
	}
	for u := range rows {
		for d, entries := range &rows[u] {
			rows[u][d] = entries[:0]
		}
	}
	for e := range m.links() {
		entries := m.entries(e, k)
		if entries == nil {
			continue
		}
		at := e.to*p.sheetSize() + e.Offset[1]*p.stride() + e.Offset[0]
		for i, v := range entries[j*m.stride():][:m.n[0]] {
			if list := &rows[i*p.width+e.from][MaxRadius+e.Offset[2]]; v != 0 {
				*list = append(*list, entry[T]{at, v})
			}
		}
	}
	b.middle = rows[m.n[0]/2*p.width:][:p.width]
	for u, r := range rows {
		if i, c := counterpart(u/p.width, m.n[0], p.n[0]), u%p.width; !p.serves(b.middle[c], r, i) {
			b.edges = append(b.edges, edge[T]{c*p.sheetSize() + i, r})
		}
	}
	return b
}

// serves reports whether the middle's row gives node i the product that its own
// would. Entries that reach past the end of a line meet zeros, and do not count.
func (p *patchwork[T]) serves(middle, own row[T], i int) bool {
	for d, rest := range own {
		for _, e := range middle[d] {
			if len(rest) > 0 && rest[0] == e {
				rest = rest[1:]
				continue
			}
			along := (e.at+p.index(0, 0))%p.sheetSize() - p.index(-p.pad[0], -p.pad[1])
			if _, inside := p.wrap(0, i+along%p.stride()-p.pad[0]); inside {
				return false
			}
		}
		if len(rest) > 0 {
			return false
		}
	}
	return true
}

// clone returns the band with entries of its own.
func (b band[T]) clone() band[T] {
	own := func(r *row[T]) {
		for d := range r {
			r[d] = slices.Clone(r[d])
		}
	}
	b.middle = slices.Clone(b.middle)
	for c := range b.middle {
		own(&b.middle[c])
	}
	for e := range b.edges {
		own(&b.edges[e].row)
	}
	return b
}

func (b *band[T]) continues(last *band[T]) bool {
	return slices.EqualFunc(b.middle, last.middle, row[T].equal) &&
		slices.EqualFunc(b.edges, last.edges, func(e, f edge[T]) bool { return e.at == f.at && e.equal(f.row) })
}

// multiply sets the nodes of out to plane k of the product. It leaves finite
// numbers of no meaning in the ghost cells.
func (p *patchwork[T]) multiply(out []T, x *planes[T], k int, sums []kernel.Sum[T]) {
	bands, size := p.bands[p.runs[k]], p.sheetSize()
	for i := range bands {
		b := &bands[i]
		first, end := p.index(0, b.lo), p.index(p.n[0], b.hi-1)
		for c := range sums {
			sums[c].Reset()
			for d, entries := range &b.middle[c] {
				for i := 0; i < len(entries) && x[d] != nil; i++ {
					sums[c].Add(entries[i].value, x[d][first+entries[i].at:])
				}
			}
		}
		for lo := first; lo < end; lo += chunk {
			for c := range sums {
				sums[c].Eval(out[c*size:][lo:min(lo+chunk, end)], lo-first)
			}
		}
		for e := range b.edges {
			b.edges[e].multiply(out, x, first, p.stride(), b.hi-b.lo, size)
		}
	}
}

// multiply redoes the edge in some lines, from the one that starts at first. Four
// lines at once keep the processor busy while each sum waits for its last term.
func (e *edge[T]) multiply(out []T, x *planes[T], first, stride, lines, sheetSize int) {
	out, last := out[first+e.at:], (lines-1)*stride
	node := first + e.at%sheetSize
	if lines == 1 {
		out[0] = e.dot(x, node)
		return
	}
	for j0 := 0; j0 <= last; j0 += 4 * stride {
		j1, j2, j3 := min(j0+stride, last), min(j0+2*stride, last), min(j0+3*stride, last)
		var s0, s1, s2, s3 T
		for d, entries := range &e.row {
			plane := x[d]
			if plane == nil {
				continue
			}
			for _, t := range entries {
				at := node + t.at
				s0 += t.value * plane[at+j0]
				s1 += t.value * plane[at+j1]
				s2 += t.value * plane[at+j2]
				s3 += t.value * plane[at+j3]
			}
		}
		out[j0], out[j1], out[j2], out[j3] = s0, s1, s2, s3
	}
}
