package main

import (
	"errors"
	"fmt"
	"math"
)

// A problem is the article's (1): to find the FIR controller W that gives the
// objective its least norm, with the norm of each constraint within its limit.
type problem struct {
	objective   loop // its limit is not used
	constraints []loop
	taps        int     // of each filter in W
	maxWeight   float64 // no weight of W may be larger in magnitude
	// tones, if not nil, are the only frequencies in the noise. The norms are
	// then taken over them, and not over all frequencies.
	tones *grid
}

// A loop is the closed-loop response X = D + A ⊗ W ⊗ S.
type loop struct {
	name    string
	d, a, s path
	norm    norm
	limit   float64
}

// A path is a linear system with several inputs and outputs: a filter, or a table.
type path interface {
	shape() (rows, cols, taps int)
	on(grid) spectrum
}

// A table is a path that is known only at a problem's tones.
type table spectrum

func (t table) shape() (rows, cols, taps int) { return t.rows, t.cols, 0 }
func (t table) on(grid) spectrum              { return spectrum(t) }

// A norm measures a loop.
type norm string

const (
	h2   norm = "H₂" // the root mean square, over frequency, of the Frobenius norm
	hInf norm = "H∞" // the peak, over frequency, of the largest singular value
)

// loops returns the objective, and then the constraints.
func (p problem) loops() []loop { return append([]loop{p.objective}, p.constraints...) }

// controller returns the W with these weights, or with zeros if they are nil.
func (p problem) controller(weights []float64) filter {
	_, actuators, _ := p.objective.a.shape()
	sensors, _, _ := p.objective.s.shape()
	if weights == nil {
		return newFilter(actuators, sensors, p.taps)
	}
	return filter{actuators, sensors, p.taps, weights}
}

// length returns the number of taps in X, if W has so many.
func (l loop) length(taps int) int {
	_, _, d := l.d.shape()
	_, _, a := l.a.shape()
	_, _, s := l.s.shape()
	return max(d, a+taps+s-2)
}

func (p problem) check() error {
	if p.taps < 1 || p.tones != nil && p.taps > p.tones.fft.Len() {
		return fmt.Errorf("%d taps: want at least one, and no more than the period of any tones", p.taps)
	}
	if !(p.maxWeight > 0 && p.maxWeight < math.Inf(1)) {
		return fmt.Errorf("maxWeight is %v: want it positive and finite", p.maxWeight)
	}
	for j, l := range p.loops() {
		if j > 0 && !(l.limit > 0 && l.limit < math.Inf(1)) {
			return fmt.Errorf("%s: the limit is %v: want it positive and finite", l.name, l.limit)
		}
		if err := p.checkLoop(l); err != nil {
			return fmt.Errorf("%s: %w", l.name, err)
		}
	}
	return nil
}

func (p problem) checkLoop(l loop) error {
	if l.norm != h2 && l.norm != hInf {
		return fmt.Errorf("the norm is %q: want %s or %s", l.norm, h2, hInf)
	}
	w := p.controller(nil)
	outputs, inputs, _ := l.d.shape()
	want := [][2]int{{outputs, inputs}, {outputs, w.rows}, {w.cols, inputs}}
	for k, part := range []path{l.d, l.a, l.s} {
		name := "DAS"[k]
		if rows, cols, _ := part.shape(); want[k] != [2]int{rows, cols} {
			return fmt.Errorf("%c is %d × %d: want %d × %d", name, rows, cols, want[k][0], want[k][1])
		}
		if t, ok := part.(table); ok && (p.tones == nil || t.lines != len(p.tones.bins)) {
			return errors.New("a table must have one line for each of the problem's tones")
		}
		if s := part.on(p.firstGrid(l)); !(s.dot(s) < math.Inf(1)) {
			return fmt.Errorf("%c is not finite", name)
		}
	}
	return nil
}
