package step

import (
	"cmp"
	"math"

	"github.com/carom/carom/rn/internal/optimality"
)

const (
	// window is the number of steps over which gains are compared.
	window = 5
	// meritFall is the share of its least value below which the merit has made progress.
	meritFall = 0.7
	// maxUnseen is how many steps in a row count as progress on the model's word alone,
	// with no fall in the objective itself. Rounding hides the last gains of any solve,
	// and all those under a large penalty; noisy products promise such gains for ever.
	maxUnseen, maxUnseenIfNoisy = 100, 15
)

// Progress follows the steps of a method's turn. Its zero value is ready for a turn.
type Progress struct {
	// Steps counts the steps taken.
	Steps int
	// Idle counts those in a row that lowered neither the objective nor the merit.
	Idle int
	// Rising counts those in a row that gained more than the one before.
	Rising int
	// Unsettled counts those that changed the working set, and gained over half as
	// much as the one before.
	Unsettled int
	// First is the gain of the first step.
	First float64

	gains  [2 * window]float64 // the latest, newest first
	merit  float64             // the least since the objective last fell
	lowest float64             // of the objective
	unseen int                 // steps since that was reached
}

// Record notes a step, given the measures and the objective q after it.
func (p *Progress) Record(o Outcome, after *optimality.Measures, q float64, noisy bool) {
	if !o.Taken {
		return
	}
	last := p.gains[0]
	copy(p.gains[1:], p.gains[:])
	p.gains[0] = o.Gain
	if p.Steps++; p.Steps == 1 {
		p.First, p.lowest = o.Gain, q
	}
	if p.Rising++; !(o.Gain > last) {
		p.Rising = 0
	}
	if o.Changed && o.Gain > last/2 {
		p.Unsettled++
	}

	if p.unseen++; q < p.lowest {
		p.lowest, p.unseen = q, 0
	}
	believed := p.unseen <= maxUnseenIfNoisy || !noisy && p.unseen <= maxUnseen
	switch merit := cmp.Or(o.Merit, after.Excess); {
	case o.Gain > after.Negligible && believed || p.merit == 0 || merit < meritFall*p.merit && merit > 0:
		p.merit, p.Idle = max(merit, math.SmallestNonzeroFloat64), 0
	case !o.Growing: // the working set cannot grow for ever
		p.Idle++
	}
}

// Gain returns the gain of the step this many before the last.
func (p *Progress) Gain(before int) float64 { return p.gains[before] }

// Crawling reports whether the gains have stopped shrinking as Newton's should.
func (p *Progress) Crawling() bool {
	var latest, earlier float64
	for k := range window {
		latest, earlier = latest+p.gains[k], earlier+p.gains[window+k]
	}
	return p.Steps >= 2*window && latest > earlier/10
}

// ResetIdle starts the count of idle steps again, after a remedy.
func (p *Progress) ResetIdle() { p.Idle, p.merit = 0, 0 }
