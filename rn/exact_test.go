package rn_test

import (
	"math"
	"math/big"
)

// exactBits is the precision of the oracle, which no condition number here exhausts.
const exactBits = 320

func exact(v float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(v) }

func rounded(v *big.Float) float64 {
	f, _ := v.Float64()
	return f
}

// exactGradient returns Hx + c.
func (p qp) exactGradient(x []*big.Float) []*big.Float {
	g, term := make([]*big.Float, p.n()), exact(0)
	for i := range g {
		g[i] = exact(p.c[i])
		for j, v := range x {
			g[i].Add(g[i], term.Mul(term.SetFloat64(p.h.At(i, j)), v))
		}
	}
	return g
}

// exactSolve overwrites b with the solution on these variables, by elimination. It
// reports false if H is not positive definite there.
func (p qp) exactSolve(free []int, b []*big.Float) bool {
	a, factor, term := make([][]*big.Float, len(free)), exact(0), exact(0)
	for r, i := range free {
		for _, j := range free {
			a[r] = append(a[r], exact(p.h.At(i, j)))
		}
		a[r] = append(a[r], b[r])
	}
	for k, pivot := range a {
		if pivot[k].Sign() <= 0 {
			return false
		}
		for r, row := range a {
			if r == k || row[k].Sign() == 0 {
				continue
			}
			factor.Quo(row[k], pivot[k])
			for j := k; j < len(row); j++ {
				row[j].Sub(row[j], term.Mul(factor, pivot[j]))
			}
		}
	}
	for k := range b {
		b[k].Quo(b[k], a[k][k])
	}
	return true
}

// exactMinimiser returns the minimiser of the problem as it is stored, by the primal
// active-set method in extended precision. The feasible start only saves time. It
// returns nil if it meets a face on which H is not positive definite.
func (p qp) exactMinimiser(start vec) vec {
	x, held := make([]*big.Float, p.n()), make([]bool, p.n())
	for i, v := range start {
		x[i], held[i] = exact(v), v == p.l[i] || v == p.u[i]
	}
	for {
		var free []int
		var step []*big.Float
		for i, g := range p.exactGradient(x) {
			if !held[i] {
				free, step = append(free, i), append(step, g.Neg(g))
			}
		}
		if !p.exactSolve(free, step) {
			return nil
		}
		if blocking := p.exactAdvance(x, free, step); blocking >= 0 {
			held[blocking] = true
			continue
		}
		worst, pull := -1, 0.0
		for i, g := range p.exactGradient(x) {
			inward := rounded(g) / math.Sqrt(p.h.At(i, i))
			if rounded(x[i]) == p.l[i] {
				inward = -inward
			}
			if held[i] && p.l[i] < p.u[i] && inward > max(pull, 1e-60) {
				worst, pull = i, inward
			}
		}
		if worst < 0 {
			want := make(vec, p.n())
			for i, v := range x {
				want[i] = rounded(v)
			}
			return want
		}
		held[worst] = false
	}
}

// exactAdvance moves x along the step as far as the box allows, and returns the
// variable that stops it, or −1.
func (p qp) exactAdvance(x []*big.Float, free []int, step []*big.Float) (blocking int) {
	alpha, bound := exact(1), 0.0
	blocking = -1
	for k, i := range free {
		to := p.u[i]
		if step[k].Sign() < 0 {
			to = p.l[i]
		}
		if step[k].Sign() == 0 || math.IsInf(to, 0) {
			continue
		}
		if room := exact(to); room.Quo(room.Sub(room, x[i]), step[k]).Cmp(alpha) < 0 {
			alpha, blocking, bound = room, i, to
		}
	}
	for k, i := range free {
		x[i].Add(x[i], step[k].Mul(step[k], alpha))
	}
	if blocking >= 0 {
		x[blocking] = exact(bound)
	}
	return blocking
}
