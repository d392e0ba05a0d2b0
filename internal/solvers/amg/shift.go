package amg

import (
	"math"
	"slices"
)

// saturate takes in the shift S of some nodes, and leaves SW in its place.
func (l *level) saturate(_, lo, hi int) {
	size := l.p.R
	var d, s, inverse, w, product small
	for i := lo; i < hi; i++ {
		shift, before := l.shift.Block(i), l.shifted[i]
		if l.shifted[i] = slices.ContainsFunc(shift, func(v float32) bool { return v != 0 }); !l.shifted[i] && !before {
			continue
		}
		if size == 1 {
			pivot := l.pivot.Block(i)[0]
			inverse := 1 / (pivot + shift[0])
			l.inverse.Block(i)[0], l.damping.Block(i)[0], shift[0] = inverse, inverse*pivot, shift[0]*inverse*pivot
			continue
		}
		d.load(l.pivot.Block(i))
		s.load(shift)
		if !inverse.invertSum(&d, &s, size) { // rounding has left a large S indefinite
			for r := range size {
				s[r*size+r] = 2*s[r*size+r] + 1
			}
			inverse.invertSum(&d, &s, size)
		}
		multiply(&w, &inverse, &d, size, size, size)
		multiply(&product, &s, &w, size, size, size)
		inverse.store(l.inverse.Block(i))
		product.store(shift)
		w.store(l.dampingT.Block(i))
		for r := range size {
			for c := range size {
				l.damping.Block(i)[c*size+r] = float32(w[r*size+c])
			}
		}
	}
}

// maxLocal bounds the entries of an aggregate's scaled basis at a node. They are below
// 1/√minEnergy unless the modes do not suit A, and must keep coarse shifts in range.
const maxLocal = 1e6

// addShift adds to sum what the shift of node i gives aggregate j, whose share has the given root.
func (l *level) addShift(sum *small, work *[4]small, i, j int, share float64) {
	size, modes := l.p.R, l.p.C
	local, localT, s, product := &work[0], &work[1], &work[2], &work[3]
	clear(local[:size*modes])
	addProduct(local, l.lumping.modes[i*size*modes:], l.lumping.basis[j*modes*modes:], size, modes, modes)
	for r, root := range l.root[i*size:][:size] {
		for c, next := range l.nextRoot[j*modes:][:modes] {
			v := share * root * local[r*modes+c] / next
			if !(math.Abs(v) <= maxLocal) {
				v = math.Copysign(maxLocal, v)
			}
			local[r*modes+c], localT[c*size+r] = v, v
		}
	}
	s.load(l.shift.Block(i))
	multiply(product, s, local, size, size, modes)
	addProduct(sum, localT[:], product[:], modes, size, modes)
}

// restrictShift sets the shift of some nodes of the next level.
func (l *level) restrictShift(_, lo, hi int) {
	modes, lumping := l.p.C, &l.lumping
	var sum small
	var work [4]small
	for j := lo; j < hi; j++ {
		clear(sum[:modes*modes])
		for at := l.r.Start[j]; at < l.r.Start[j+1]; at++ {
			i := int(l.r.Index[at])
			if !l.shifted[i] {
				continue
			}
			share := float64(lumping.share[l.p.Start[i]+int(l.pT.Place[at])])
			if l.p.R*modes > 1 {
				l.addShift(&sum, &work, i, j, share)
				continue
			}
			local := share * l.root[i] * lumping.modes[i] * lumping.basis[j] / l.nextRoot[j]
			sum[0] += min(local*local, maxLocal*maxLocal) * float64(l.shift.Block(i)[0])
		}
		shift := l.next.shift.Block(j)
		for r := range modes {
			for c := range r + 1 {
				shift[r*modes+c] = float32(sum[r*modes+c])
				shift[c*modes+r] = shift[r*modes+c]
			}
		}
	}
}
