// Package iterate holds the current point of a solve.
package iterate

// A Point is x in its box, with the objective and the gradient there.
type Point struct {
	Lower, Upper []float64
	X, G         []float64
	Q            float64 // the objective at X, less the constant
	Stale        bool    // X has moved since Q and G were evaluated
	Saved        Saved
	// Objective sets Q and G from X.
	Objective func()
}

// Saved is the best point from before a move that may raise the objective.
type Saved struct {
	X           []float64
	Q, Residual float64
}

// Better reports whether there is a saved point, and it is below q.
func (p *Saved) Better(q float64) bool { return p.X != nil && !(q <= p.Q) }

// Evaluate brings Q and G up to date with X.
func (p *Point) Evaluate() {
	if p.Stale {
		p.Stale = false
		p.Objective()
	}
}
