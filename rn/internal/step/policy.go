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
	// Indefinite is set once negative curvature has been met.
	Indefinite bool
}

const (
	// maxRounds is the number of returns to the interior.
	maxRounds = 3
	// patience is the number of working-set steps after which, if the set still
	// changes, interior steps are the better way to settle it. It doubles each round.
	patience = 12
	// maxReflective is several times the steps of a good run, and maxRising the gains
	// in a row that may grow: more mean a long valley, which a bound far behind makes
	// reflective steps creep along. Both are for each round.
	maxReflective, maxRising = 50, 5
	// maxPrimalDual is about three times what a hard problem needs, and maxPrimalDualIdle
	// the steps in a row that may fail to lower μ.
	maxPrimalDual, maxPrimalDualIdle = 100, 12
)

// Next returns the method for the next step.
func Next(s *Situation) Kind {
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
		case s.Passed || s.Indefinite || p.Idle > 0 || p.Unsettled <= patience<<s.Round || s.Round == maxRounds:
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
