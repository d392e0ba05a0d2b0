package main

import (
	"go/token"

	"github.com/carom/carom/internal/compute/kernel/gen/neon"
)

// fewResults is the most results for which the registers hold two copies of each.
const fewResults = 4

// A neonLoop is the target for arm64. NEON cannot mask a load or a store, so the
// last few elements pass through the first lane one at a time.
type neonLoop struct {
	*neon.Function
	k      *kernel
	slices map[string]cursor

	// The copy of the statements being emitted takes count elements, from first
	// after the cursors, and accumulates in results.
	first, count int
	results      map[string]*neon.Register
}

// A cursor is the address of the next element of a slice.
type cursor struct {
	at     *neon.Register
	size   int // bytes in a float
	stride int // bytes from i to i+1
}

func newNEONLoop(file *neon.File, k *kernel, size int) target {
	f := file.Function(symbol(k.name, "NEON", size), k.assemblySignature(size, "*byte"), size)
	return &neonLoop{Function: f, k: k, slices: map[string]cursor{}}
}

func (l *neonLoop) function(body func(scalars scope)) {
	scalars, left := l.parameters(), l.Param("count")
	// Vectors are short, so a round takes two, whose sums do not wait for each other.
	results := []map[string]*neon.Register{l.zeroResults()}
	if len(l.k.results) <= fewResults {
		results = append(results, l.zeroResults())
	}
	stage := func(copies, count int) {
		l.While(left, copies*count, func() {
			for c := range copies {
				l.first, l.count, l.results = c*count, count, results[c]
				body(scalars)
			}
			l.advance(copies * count)
		})
	}
	stage(len(results), l.Lanes())
	stage(1, 1)

	for _, r := range l.k.results {
		pairs := map[byte]neon.Op{'+': neon.AddPairs, '>': neon.MaxOfPairs}[r.op]
		total := results[0][r.name]
		for _, other := range results[1:] {
			total = l.Apply(pairs, total, other[r.name])
		}
		l.SetFloat(r.name, l.Fold(pairs, total))
	}
	l.Return()
}

// parameters loads the cursors and broadcasts the scalars.
func (l *neonLoop) parameters() scope {
	scalars := scope{}
	for _, p := range l.k.params {
		if !p.slice {
			scalars[p.name] = l.Broadcast("_" + p.name)
			continue
		}
		c := cursor{at: l.Param("_" + p.name), size: l.Size}
		if p.elem == "float32" {
			c.size = 4
		}
		if c.stride = c.size; p.paired {
			c.stride *= 2
		}
		l.slices[p.name] = c
	}
	return scalars
}

func (l *neonLoop) zeroResults() map[string]*neon.Register {
	results := map[string]*neon.Register{}
	for _, r := range l.k.results {
		results[r.name] = l.Zero()
	}
	return results
}

func (l *neonLoop) advance(elements int) {
	for _, p := range l.k.params {
		if c := l.slices[p.name]; p.slice {
			l.Advance(elements*c.stride, c.at)
		}
	}
}

func (l *neonLoop) read(slice string) op {
	c := l.slices[slice]
	v := l.Load(l.count*c.size, c.at, l.first*c.stride)
	if c.size != l.Size {
		return l.Widen(v)
	}
	return v
}

func (l *neonLoop) write(slice string, v op) {
	c, out := l.slices[slice], vector(v)
	if c.size != l.Size {
		out = l.Narrow(out)
	}
	l.Store(out, l.count*c.size, c.at, l.first*c.stride)
}

func (l *neonLoop) readPair(slice string) (even, odd op) {
	c := l.slices[slice]
	lo := l.Load(min(l.count*c.stride, neon.Width), c.at, l.first*c.stride)
	hi := lo
	if l.count > 1 {
		hi = l.Load(neon.Width, c.at, l.first*c.stride+neon.Width)
	}
	return l.Apply(neon.Evens, lo, hi), l.Apply(neon.Odds, lo, hi)
}

func (l *neonLoop) writePair(slice string, even, odd op) {
	c := l.slices[slice]
	l.Store(l.apply(neon.ZipLow, even, odd), min(l.count*c.stride, neon.Width), c.at, l.first*c.stride)
	if l.count > 1 {
		l.Store(l.apply(neon.ZipHigh, even, odd), neon.Width, c.at, l.first*c.stride+neon.Width)
	}
}

// accumulate clears the lanes that do not count. Zero is neutral for both operators.
func (l *neonLoop) accumulate(result string, operator byte, v, mask op) {
	total, term := l.results[result], vector(v)
	if mask != nil {
		term = l.apply(neon.And, v, mask)
	}
	if l.count == 1 {
		term = l.FirstLane(term)
	}
	if operator == '+' {
		l.Into(total, neon.Add, term, total)
	} else {
		l.Into(total, neon.Insert, term, l.Apply(neon.Greater, term, total))
	}
}

func vector(v op) *neon.Register { return v.(*neon.Register) }

func (l *neonLoop) apply(o neon.Op, a, b op) *neon.Register { return l.Apply(o, vector(a), vector(b)) }

func (l *neonLoop) zero() op              { return l.constant(0) }
func (l *neonLoop) constant(v float64) op { return l.Constant(floatBits(v, l.Size)) }
func (l *neonLoop) abs(x op) op           { return l.Apply(neon.Abs, vector(x)) }
func (l *neonLoop) negate(x op) op        { return l.Apply(neon.Negate, vector(x)) }
func (l *neonLoop) sqrt(x op) op          { return l.Apply(neon.Sqrt, vector(x)) }
func (l *neonLoop) floor(x op) op         { return l.Apply(neon.Floor, vector(x)) }
func (l *neonLoop) and(a, b op) op        { return l.apply(neon.And, a, b) }
func (l *neonLoop) or(a, b op) op         { return l.apply(neon.Or, a, b) }
func (l *neonLoop) andNot(a, b op) op     { return l.apply(neon.AndNot, a, b) }

// binary compares and selects for greater and lesser, since NEON's own maximum
// and minimum treat NaN and the two zeros otherwise.
func (l *neonLoop) binary(operator byte, x, y op) op {
	switch operator {
	case '>':
		return l.selectInto(l.apply(neon.Greater, x, y), x, y)
	case '<':
		return l.selectInto(l.apply(neon.Greater, y, x), x, y)
	}
	return l.apply(map[byte]neon.Op{'+': neon.Add, '-': neon.Sub, '*': neon.Mul, '/': neon.Div}[operator], x, y)
}

func (l *neonLoop) compare(relation token.Token, a, b op) op {
	switch relation {
	case token.NEQ:
		return l.Apply(neon.Not, l.apply(neon.Equal, a, b))
	case token.LSS:
		return l.apply(neon.Greater, b, a)
	case token.LEQ:
		return l.apply(neon.AtLeast, b, a)
	}
	return l.apply(map[token.Token]neon.Op{token.EQL: neon.Equal, token.GEQ: neon.AtLeast, token.GTR: neon.Greater}[relation], a, b)
}

func (l *neonLoop) choose(mask, yes, no op) op {
	return l.selectInto(l.apply(neon.Or, mask, mask), yes, no)
}

// selectInto is choose, written over the mask.
func (l *neonLoop) selectInto(mask *neon.Register, yes, no op) op {
	l.Into(mask, neon.Select, vector(yes), vector(no))
	return mask
}
