package step

// A Kind names a method.
type Kind int

// The kinds. Start stands for the method before the first.
const (
	Start Kind = iota
	Reflective
	PrimalDual
	WorkingSet
	Refinement
	Dense
	Kinds // their number
)

// Interior reports whether the method keeps x strictly inside the box.
func (k Kind) Interior() bool { return k == Reflective || k == PrimalDual }

// A Situation is all that the choice of the next method depends on.
type Situation struct {
	Current Kind
	// Round counts the returns to the interior.
	Round    int
	Progress Progress
	// Done is the method's own word, and Passed the gradient test's.
	Done, Passed bool

	// Allowed are the methods that the settings and the objective allow, and that
	// have not had the only turn that they get.
	Allowed [Kinds]bool
	// Informed is set if the start says which bounds are active.
	Informed bool
	// FourthOrder is set if H is a plate's, and the start came from a coarser grid.
	FourthOrder bool
	// Paused is set if primal-dual steps have stopped early, and would take a second turn.
	Paused bool
	// Indefinite is set once negative curvature has been met.
	Indefinite bool

	// DenseSuits is set at the start if dense steps are the best to begin with.
	DenseSuits bool
	// Spent is the nanoseconds of the steps so far, and DenseCost those that dense
	// steps would take from here, both as predicted.
	Spent, DenseCost float64
	// Doubtful is set if a fit is verified, but too ill-conditioned for iterations to be trusted with it.
	Doubtful bool
}

// denseIsDue reports whether dense steps may have their turn, and cost no more
// than all the steps before them. Waiting until they do wastes at most a like
// share, whichever method would have been the better.
func (s *Situation) denseIsDue() bool {
	return s.Allowed[Dense] && !s.Indefinite && s.DenseCost <= s.Spent
}

// denseAffordable reports whether dense steps are worth trying where the others
// have failed: if they take a second, or not out of all proportion to the solve.
func (s *Situation) denseAffordable() bool {
	const second, multiple = 1e9, 100
	return s.Allowed[Dense] && !s.Indefinite && s.DenseCost <= max(second, multiple*s.Spent)
}

const (
	// maxRounds is the number of returns to the interior.
	maxRounds = 3
	// patience is the number of working-set steps after which, if the set still
	// changes, interior steps are the better way to settle it. It doubles each round.
	patience = 12
	// platePatience is less: each step presses a plate onto a wide band, from which the
	// next ones peel it by one cell each, so their number grows with the grid.
	platePatience = 2
	// maxFinish is about twice the working-set steps that a finish takes if it is going to succeed.
	maxFinish = 7
	// maxReflective is several times the steps of a good run, and maxRising the gains
	// in a row that may grow: more mean a long valley, which a bound far behind makes
	// reflective steps creep along. Both are for each round.
	maxReflective, maxRising = 50, 5
	// maxPrimalDual is about three times what a hard problem needs, and maxPrimalDualIdle
	// the steps in a row that may fail to lower μ.
	maxPrimalDual, maxPrimalDualIdle = 100, 12
	// easyRefinement is the most steps that refine a well-conditioned fit.
	easyRefinement = 3
)

// Next returns the method for the next step.
func Next(s *Situation) Kind {
	if s.denseIsNext() {
		return Dense
	}
	if s.Current.Interior() && s.denseIsDue() {
		return WorkingSet // which gives them their first face
	}
	p, rounds := &s.Progress, 1+s.Round
	primalDual := s.Allowed[PrimalDual] && !s.Indefinite
	switch s.Current {
	case Start:
		if s.Allowed[Reflective] && !s.Informed {
			return Reflective
		}
	case Reflective:
		switch {
		case p.Crawling() && primalDual:
			return PrimalDual
		case !s.Done && !s.Passed && p.Idle == 0 && p.Rising <= maxRising*rounds && p.Steps <= maxReflective*rounds:
			return Reflective
		}
	case PrimalDual:
		if !s.Done && !s.Passed && p.Idle < maxPrimalDualIdle && p.Steps < maxPrimalDual {
			return PrimalDual
		}
	case WorkingSet:
		switch {
		case s.Passed && s.Allowed[Refinement]:
			return Refinement
		case s.Paused && !s.Passed && !s.Indefinite && p.Steps >= maxFinish:
			return PrimalDual
		case s.Passed || s.Indefinite || p.Idle > 0:
		case s.FourthOrder && primalDual && s.Round == 0 && p.Unsettled > platePatience:
			return PrimalDual
		case p.Unsettled <= patience<<s.Round || s.Round == maxRounds:
		case primalDual && (s.Round > 0 || !s.Informed):
			return PrimalDual
		case s.Allowed[Reflective]:
			return Reflective
		}
	case Refinement:
		if !s.Done {
			return Refinement
		}
	}
	return WorkingSet
}

// denseIsNext reports whether the next step is a dense one.
func (s *Situation) denseIsNext() bool {
	switch p := &s.Progress; s.Current {
	case Start:
		return s.Allowed[Dense] && s.DenseSuits
	case WorkingSet:
		return s.denseIsDue() && (!s.Passed || s.Allowed[Refinement]) || s.denseAffordable() && (s.Doubtful || p.Idle >= maxIdle)
	case Refinement:
		return !s.Done && (s.denseIsDue() || s.denseAffordable() && p.Steps >= easyRefinement)
	case Dense:
		return !s.Done
	}
	return false
}
