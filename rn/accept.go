package rn

import "github.com/carom/carom/rn/internal/search"

// accept moves x to a trial's point if that is lower, and returns the change.
func (s *state) accept(t search.Trial) float64 {
	if t.Change < 0 && !s.run.Interrupted() {
		if t.Serial != s.line.Built {
			s.line.Build(&t)
		}
		s.point.X, s.line.Y, s.point.Stale = s.line.Y, s.point.X, true
		s.moved(t.Change)
	}
	s.space.Return(s.line.Y)
	s.line.Y, s.line.Built = nil, 0
	return min(t.Change, 0)
}

// moved notes that a step has changed the objective.
func (s *state) moved(change float64) {
	if change < -s.negligible() {
		s.lenient = false
	}
}

// negligible is a change in the objective too small to count as progress.
func (s *state) negligible() float64 { return 1e-20 * s.terms * s.terms }
