package main

import "github.com/carom/carom/internal/compute/kernel/gen/neon"

// A neonSum emits the loop of kernel.Sum.Eval for arm64.
type neonSum struct {
	*neon.Function
	at, dst *neon.Register
}

func emitNEONSum(file *neon.File, size int) {
	f := file.Function(symbol("sum", "NEON", size), sumSignature, size)
	s, left := neonSum{f, f.Param("at"), f.Param("dst")}, f.Param("count")
	// Eight vectors hide the latency of a multiply-add. The last elements go singly.
	for _, stage := range []struct{ vectors, lanes int }{{8, f.Lanes()}, {2, f.Lanes()}, {1, 1}} {
		step := stage.vectors * stage.lanes
		f.While(left, step, func() {
			s.vectors(stage.vectors, stage.lanes*size)
			f.Advance(step, s.at)
			f.Advance(step*size, s.dst)
		})
	}
	f.Return()
}

// vectors stores the sum of all terms over the next vectors, of so many bytes each.
func (s neonSum) vectors(count, bytes int) {
	totals := make([]*neon.Register, count)
	for v := range totals {
		totals[v] = s.Zero()
	}
	array := func(term *neon.Register, field int) *neon.Register {
		return s.Offset(s.LoadWord(term, field), s.at, s.Size)
	}
	s.eachItem("scaled", "nScaled", termSize, func(term *neon.Register) {
		x, scale := array(term, termX), s.Load(s.Size, term, termScale)
		for v, total := range totals {
			s.ByLane(total, neon.MulAdd, s.Load(bytes, x, v*bytes), scale, 0)
		}
	})
	s.eachItem("products", "nProducts", termSize, func(term *neon.Register) {
		x, a := array(term, termX), array(term, termA)
		for v, total := range totals {
			s.Into(total, neon.MulAdd, s.Load(bytes, x, v*bytes), s.Load(bytes, a, v*bytes))
		}
	})
	for v, total := range totals {
		s.Store(total, bytes, s.dst, v*bytes)
	}
}

// eachItem loops over the items, of the given size, of a list among the parameters.
func (s neonSum) eachItem(list, count string, size int, body func(item *neon.Register)) {
	item := s.Param(list)
	s.While(s.Param(count), 1, func() {
		body(item)
		s.Advance(size, item)
	})
}
