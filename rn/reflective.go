package rn

import (
	"math"

	"github.com/carom/carom/rn/internal/search"
)

// The paper's parameters. Those that it gives in absolute terms are relative to
// the typical size of a variable here.
const (
	tauG = 1e-12 // τ_g of (3.3)

	// looseTol is the drop in CG's residual that a Newton step needs while the
	// active set is unsettled. Tighter solves cost cycles and save no steps.
	looseTol = 0.1
)

// reflective is Algorithm 5. It takes strictly feasible steps until the bounds
// that will be active are clear. Each later round asks for more clarity. It stops
// early, and says so, if they crawl and primal-dual steps can take over.
func (s *state) reflective(round int) (crawling bool) {
	s.phase = Reflective
	s.space.Fill(s.system.Shift, 0)
	for h, tol := (handover{round: round}), looseTol; ; {
		if s.measure(); s.seekRayIfGrown() || !s.proceed() {
			return false
		}
		// M = H + diag(g⁺/|v|), by (3.2) and (3.3).
		active, changed := s.space.NewtonSystem(s.system.Shift, s.system.RHS, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, tauG*s.size)
		if crawling = h.crawling() && s.canCentre(); crawling || h.due(s, active, changed) {
			return crawling
		}

		// Algorithm 6: the Newton step, or one from the trust region in a plane.
		curved := s.newton(tol)
		if curved == nil {
			s.constrain()
		} else {
			s.followCurvature(curved)
		}

		// Algorithm 8: the search along the reflective path.
		best := s.model.search(s.system.Step)
		tol = nextTol(tol, best.Alpha)
		s.system.Rebudget(best.Alpha >= 0.5)
		if curved != nil {
			best = search.Lower(best, s.line.Interior(search.Trial{Along: curved}))
		}
		h.record(s.accept(best))
		s.space.Return(curved)
	}
}

// nextTol returns CG's tolerance after a step of length alpha. One far from the
// unit step shows that the residual had hidden a large error, as it does across
// a jump in the coefficients.
func nextTol(tol, alpha float64) float64 {
	if alpha < 0.5 || alpha > 1.6 {
		return max(tol/10, 1e-6)
	}
	return min(2*tol, looseTol)
}

// handover decides when reflective steps give way to the working-set finish.
// Leaving too early only costs time: the finish gives up, and the next round of
// reflective steps is stricter.
type handover struct {
	rising              int // steps in a row that gained more than the one before
	round, steps        int
	first, before, last float64             // the decreases of the objective in the first step and the last two
	changed             float64             // how many predictions the step before changed
	recent              [2 * window]float64 // the latest decreases, newest first
}

// window is the number of steps over which gains are compared.
const window = 5

// crawling reports whether the gains have stopped shrinking as Newton's should.
func (h *handover) crawling() bool {
	var latest, earlier float64
	for k := range window {
		latest, earlier = latest+h.recent[k], earlier+h.recent[window+k]
	}
	return h.steps >= 2*window && latest > earlier/10
}

func (h *handover) record(change float64) {
	copy(h.recent[1:], h.recent[:])
	h.recent[0] = -change
	if h.steps++; h.steps == 1 {
		h.first = -change
	}
	if h.before, h.last = h.last, -change; h.last > h.before {
		h.rising++
	} else {
		h.rising = 0
	}
}

// due reports whether to hand over, given how many variables are predicted to
// end on a bound and how many predictions the last step changed. Once the
// objective has all but converged, that is when the prediction has settled, or
// has stopped settling: near degeneracy reflective steps converge only linearly.
func (h *handover) due(s *state, active, changed float64) bool {
	// Gains that keep growing mean a long valley, which a bound far behind makes
	// the steps creep along. The limit is several times what a good run needs.
	const maxRising, maxSteps = 5, 50
	if s.ratio <= 1 || h.rising > maxRising*(1+h.round) || h.steps > maxSteps*(1+h.round) || h.steps > 0 && !(h.last > s.negligible()) {
		return true
	}
	strictness := math.Pow(1e-3, float64(h.round))
	settled := changed <= 2e-3*strictness*active && h.last <= 1e-5*strictness*h.first
	stuck := changed > 0.8*h.changed && h.last <= min(1e-8*strictness*h.first, 0.4*h.before)
	h.changed = changed
	return h.steps > 1 && (settled || stuck)
}
