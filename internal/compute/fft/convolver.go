package fft

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// elementCost is the work of a pass on each number, as for team.For.
	elementCost = 8
	// maxPairs is the most lanes of a strip along the slow axis. Its rows lie far
	// apart in memory, so it takes more of each at a visit.
	maxPairs = 2 * maxLanes
)

// A Convolver runs a plan on a team's threads. One goroutine uses it at a time,
// and Convolve does not allocate.
type Convolver struct {
	*Plan
	team *team.Team

	// The array has width elements along the fast axis, and height along the middle
	// one. Its columns run along the slow axis, and are taken 2·pairs at a time.
	width, height, columns, pairs int

	// The array, transformed along the slow axis.
	re, im []float64
	stride int // between planes
	strips []strip
	jobs   struct{ forwardSlow, backwardSlow, forwardMiddle, backwardMiddle, filter, record team.Job }

	// The call in progress.
	dst, x   []float64
	spectrum Spectrum
}

// NewConvolver returns a convolver for arrays of this shape, which are taken to
// be zero from there up to the periods.
func (p *Plan) NewConvolver(t *team.Team, shape Shape) *Convolver {
	n := p.arrange(shape)
	if p.folded {
		n[0] = p.fast.n
	}
	c := &Convolver{Plan: p, team: t, width: n[0], height: n[1], columns: n[0] * n[1]}
	c.pairs = min((c.columns+1)/2, maxPairs)
	// An odd number of cache lines keeps the planes from sharing cache sets.
	const cacheLine = 8
	c.stride = cacheLine * ((c.width*p.middle.n+2*c.pairs+cacheLine-1)/cacheLine | 1)
	c.re, c.im = mem.Make[float64](p.planes*c.stride), mem.Make[float64](p.planes*c.stride)
	room := max(p.slow.room()*c.pairs, p.middle.room()*maxLanes, p.fast.room()*p.lanes)
	for range t.Size() {
		both := mem.Make[float64](2*room + 5*cacheLine)
		c.strips = append(c.strips, strip{re: both[:room], im: both[len(both)-room:], spare: make([]float64, max(p.fast.spare(), p.middle.spare(), p.slow.spare()))})
	}
	c.jobs.forwardSlow, c.jobs.backwardSlow, c.jobs.filter, c.jobs.record = c.forwardSlow, c.backwardSlow, c.filter, c.record
	c.jobs.forwardMiddle = func(part, lo, hi int) { c.transformMiddle(part, lo, hi, true) }
	c.jobs.backwardMiddle = func(part, lo, hi int) { c.transformMiddle(part, lo, hi, false) }
	return c
}

// Convolve sets dst to the array whose transform is that of x times the spectrum.
// The two may be the same.
func (c *Convolver) Convolve(dst, x []float64, s Spectrum) {
	c.dst, c.x, c.spectrum = dst, x, s
	c.alongSlow(c.jobs.forwardSlow)
	c.alongMiddle(c.jobs.forwardMiddle)
	c.alongFast(c.jobs.filter)
	c.alongMiddle(c.jobs.backwardMiddle)
	c.alongSlow(c.jobs.backwardSlow)
	c.dst, c.x = nil, nil
}

// Transform returns the spectrum that convolves with x.
func (c *Convolver) Transform(x []float64) Spectrum {
	c.x, c.spectrum = x, Spectrum{mem.Make[float64](c.size()), mem.Make[float64](c.size())}
	c.alongSlow(c.jobs.forwardSlow)
	c.alongMiddle(c.jobs.forwardMiddle)
	c.alongFast(c.jobs.record)
	c.x = nil
	return c.spectrum
}

func (c *Convolver) alongSlow(job team.Job) {
	c.team.For((c.columns+2*c.pairs-1)/(2*c.pairs), elementCost*2*c.pairs*c.slow.n, job)
}

func (c *Convolver) alongMiddle(job team.Job) {
	if c.middle.n > 1 {
		c.team.For(c.planes, elementCost*2*c.width*c.middle.n, job)
	}
}

func (c *Convolver) alongFast(job team.Job) {
	c.team.For(c.groups(), elementCost*4*c.lanes*c.fast.n, job)
}

func (c *Convolver) strip(part, lanes int) strip {
	return strip{c.strips[part].re, c.strips[part].im, lanes, c.strips[part].spare}
}

// span returns count columns of the array from first, at index j of the slow
// axis, or as many as there are.
func (c *Convolver) span(array []float64, j, first, count int) []float64 {
	at := j * c.columns
	return array[min(at+min(first, c.columns), len(array)):min(at+min(first+count, c.columns), len(array))]
}

// depth returns the extent of an array along the slow axis.
func (c *Convolver) depth(array []float64) int { return (len(array) + c.columns - 1) / c.columns }

// forwardSlow transforms groups of columns along the slow axis.
func (c *Convolver) forwardSlow(part, lo, hi int) {
	s, n, depth := c.strip(part, c.pairs), c.slow.n, c.depth(c.x)
	for first := 2 * c.pairs * lo; first < 2*c.pairs*hi; first += 2 * c.pairs {
		for j := range depth {
			re, im := s.part(j, 1)
			from := c.span(c.x, j, first, 2*c.pairs)
			taken := copy(re, from)
			if taken += copy(im, from[taken:]); taken < 2*c.pairs {
				clear(re[min(taken, c.pairs):])
				clear(im[max(taken-c.pairs, 0):])
			}
		}
		s.zero(depth, n)
		c.slow.forward(s)
		for k := range c.planes {
			a, b := s.part(c.slow.position[k], 1)
			opposite, d := s.part(c.slow.position[(n-k)%n], 1)
			at := k*c.stride + first
			kernel.Separate(c.re[at:], c.im[at:], c.re[at+c.pairs:], c.im[at+c.pairs:], a, b, opposite, d)
		}
	}
}

// backwardSlow undoes forwardSlow.
func (c *Convolver) backwardSlow(part, lo, hi int) {
	s, n, depth := c.strip(part, c.pairs), c.slow.n, c.depth(c.dst)
	scale := 1 / float64(c.periods.Size())
	for first := 2 * c.pairs * lo; first < 2*c.pairs*hi; first += 2 * c.pairs {
		for k := range c.planes {
			a, b := s.part(c.slow.position[k], 1)
			opposite, d := s.part(c.slow.position[(n-k)%n], 1)
			at := k*c.stride + first
			if end := k*c.stride + c.columns; end < at+2*c.pairs { // what lies beyond would leak in
				clear(c.re[end : at+2*c.pairs])
				clear(c.im[end : at+2*c.pairs])
			}
			kernel.Unite(a, b, opposite, d, c.re[at:], c.im[at:], c.re[at+c.pairs:], c.im[at+c.pairs:], scale)
		}
		c.slow.backward(s)
		for j := range depth {
			re, im := s.part(j, 1)
			to := c.span(c.dst, j, first, 2*c.pairs)
			copy(to[copy(to, re):], im)
		}
	}
}

// transformMiddle transforms planes along the middle axis.
func (c *Convolver) transformMiddle(part, lo, hi int, forward bool) {
	in, out := c.height, c.middle.n
	if !forward {
		in, out = out, in
	}
	for plane := lo; plane < hi; plane++ {
		for first := 0; first < c.width; first += maxLanes {
			s, at := c.strip(part, min(maxLanes, c.width-first)), plane*c.stride+first
			for j := range in {
				re, im := s.part(j, 1)
				copy(re, c.re[at+j*c.width:])
				copy(im, c.im[at+j*c.width:])
			}
			if s.zero(in, c.middle.n); forward {
				c.middle.forward(s)
			} else {
				c.middle.backward(s)
			}
			for j := range out {
				re, im := s.part(j, 1)
				copy(c.re[at+j*c.width:], re)
				copy(c.im[at+j*c.width:], im)
			}
		}
	}
}

// filter multiplies groups of rows by the spectrum, between their transforms.
func (c *Convolver) filter(part, lo, hi int) {
	s := c.strip(part, c.lanes)
	re, im := s.part(0, c.fast.n)
	for group := lo; group < hi; group++ {
		starts, at := c.transformRows(s, group), group*len(re)
		if c.spectrum.Im == nil {
			kernel.Amplify(re, im, c.spectrum.Re[at:])
		} else {
			kernel.Modulate(re, im, c.spectrum.Re[at:], c.spectrum.Im[at:])
		}
		if c.fast.backward(s); c.folded {
			kernel.Modulate(im, re, c.twiddles.Re[at:], c.twiddles.Im[at:]) // by the conjugate
		}
		scatter(c.re, re, starts[:c.lanes], c.width)
		scatter(c.im, im, starts[:c.lanes], c.width)
	}
}

// record stores the transforms of groups of rows as the spectrum.
func (c *Convolver) record(part, lo, hi int) {
	s := c.strip(part, c.lanes)
	re, im := s.part(0, c.fast.n)
	for group := lo; group < hi; group++ {
		c.transformRows(s, group)
		copy(c.spectrum.Re[group*len(re):], re)
		copy(c.spectrum.Im[group*len(re):], im)
	}
}

// transformRows sets s to the transforms of a group of rows, and returns where they start.
func (c *Convolver) transformRows(s strip, group int) (starts [maxLanes]int) {
	for lane := range c.lanes {
		row := c.row(group, lane)
		starts[lane] = row/c.middle.n*c.stride + row%c.middle.n*c.width
	}
	re, im := s.part(0, c.fast.n)
	gather(re, c.re, starts[:c.lanes], c.width)
	gather(im, c.im, starts[:c.lanes], c.width)
	if s.zero(c.width, c.fast.n); c.folded {
		kernel.Modulate(re, im, c.twiddles.Re[group*len(re):], c.twiddles.Im[group*len(re):])
	}
	c.fast.forward(s)
	return starts
}
