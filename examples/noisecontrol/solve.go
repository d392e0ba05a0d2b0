package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// A design is a controller, and what is proved about it.
type design struct {
	controller filter
	norms      []float64 // of the objective and then the constraints; never too low
	openLoop   float64   // the objective with the controller off
	bound      float64   // no controller that meets the constraints has a smaller objective

	rounds, newtonSteps, cgIterations int
}

// gap is the relative duality gap. It can be negative, since the design may
// exceed the limits by the tolerance, and the bound is for the limits themselves.
func (d design) gap() float64 { return (d.norms[0] - d.bound) / cmp.Or(d.norms[0], 1) }

var errInfeasible = errors.New("no controller meets the constraints")

// solve returns a design with no norm above 1 + tol times its limit, and an
// objective within that factor of the bound, or within the resolution.
func solve(ctx context.Context, p problem, tol float64) (design, error) {
	const maxRounds = 50
	if !(tol >= 1e-6 && tol < 1) { // H∞ is measured on a grid that grows as 1/√tol
		return design{}, fmt.Errorf("tol is %v: want at least 1e-6 and less than 1", tol)
	}
	if err := p.check(); err != nil {
		return design{}, err
	}
	m := newMethod(p, tol)
	for range maxRounds {
		l := m.lagrangian()
		if err := m.minimize(ctx, l); err != nil {
			return design{}, err
		}
		estimate := l.certify(m.controller.samples).estimate
		if !m.tooStiff(estimate) && m.update(l) {
			return m.design, nil
		}
		m.scale = max(estimate, m.resolution)
	}
	return design{}, fmt.Errorf("no proof after %d rounds: the norms are %.6g, and the bound is %.6g", maxRounds, m.norms, m.bound)
}

// A method is the method of multipliers, between its rounds.
type method struct {
	design
	problem   problem
	tol       float64
	penalties []*penalty
	meters    []func(filter) float64
	// resolution is the least difference in the objective's square that counts. It is
	// 120 dB below the first scale, and near what rounding takes from the bound.
	resolution float64

	scale     float64 // a guess at the square of the least objective
	stiffness float64 // of the penalties, relative to the scale
	accuracy  float64 // the share of the scale that a round may leave in the gap
}

func newMethod(p problem, tol float64) *method {
	m := &method{problem: p, tol: tol, stiffness: 1, accuracy: 0.5}
	for j, l := range p.loops() {
		m.penalties = append(m.penalties, newPenalty(l, p.firstGrid(l), j == 0))
		m.meters = append(m.meters, newMeter(p, l, tol/4))
	}
	m.controller, m.norms = p.controller(nil), make([]float64, len(m.meters))
	m.openLoop = m.meters[0](m.controller)
	// An objective such as the actuators' power is zero in the open loop.
	loudest := p.controller(slices.Repeat([]float64{p.maxWeight}, len(m.controller.samples)))
	m.scale = math.Pow(cmp.Or(m.openLoop, m.meters[0](loudest), 1), 2)
	m.resolution = 1e-12 * m.scale
	return m
}

// lagrangian returns the function that the next round minimises. Together its
// barriers take half as much from the bound as an inexact minimiser may.
func (m *method) lagrangian() *lagrangian {
	for _, p := range m.penalties {
		p.tune(m.scale, m.stiffness, m.accuracy/float64(2*len(m.penalties)))
	}
	return &lagrangian{problem: m.problem, penalties: m.penalties}
}

// tooStiff reports whether the estimate has fallen so far below the
// scale that the round should start again, with penalties to suit.
func (m *method) tooStiff(estimate float64) bool {
	return max(estimate, m.resolution) < m.scale/100
}

// minimize moves the controller towards the minimiser of the augmented
// Lagrangian, until the certificate there is accurate enough.
func (m *method) minimize(ctx context.Context, l *lagrangian) error {
	errEnough := errors.New("the round is over")
	res, err := rn.Minimize(ctx, l.smooth(), &rn.Settings{
		Start:   m.controller.samples,
		Method:  rn.ActiveSet, // the start is good, and few weights reach a bound
		Precond: precond.Custom("circulant", l.newCirculant),
		Tol:     1e-15, // so that the callback decides
		Callback: func(at rn.Progress) error {
			switch c := l.certify(at.X); {
			case c.infeasible:
				return errInfeasible
			case c.loss <= max(m.accuracy*c.estimate, m.resolution/2), m.tooStiff(c.estimate):
				return errEnough
			}
			return nil
		},
	})
	m.rounds++
	switch {
	case errors.Is(err, errInfeasible):
		return errInfeasible
	case err != nil && !errors.Is(err, errEnough):
		return fmt.Errorf("round %d: %w", m.rounds, err)
	}
	m.controller.samples = res.X
	m.bound = max(m.bound, math.Sqrt(l.certify(res.X).bound))
	m.newtonSteps += res.Iterations
	m.cgIterations += res.CGIterations
	return nil
}

// update measures the controller, and prepares the next round. It reports
// whether every norm is within the tolerance of its target.
func (m *method) update(l *lagrangian) (done bool) {
	const growth = 3   // more saves rounds, but makes each harder
	var excess float64 // the largest, as a share of its target
	for j, e := range l.expand(m.controller.samples) {
		p := m.penalties[j]
		p.multiplier = e.multiplier
		norm, target := m.meters[j](m.controller), p.loop.limit
		if p.objective {
			target = max(m.bound, math.Sqrt(m.bound*m.bound+m.resolution)/(1+m.tol))
		}
		m.norms[j] = norm
		if norm <= (1+m.tol)*target {
			continue
		}
		excess = max(excess, norm/target-1)

		// Refine the grid if a good part of the excess lies between its lines.
		if seen := p.measure(m.controller); norm-seen > max(m.tol*seen, seen-target)/2 {
			m.penalties[j] = p.refined()
		}
	}
	m.stiffness *= growth
	m.accuracy = max(min(m.accuracy, excess), m.tol) / 2
	return excess == 0
}
