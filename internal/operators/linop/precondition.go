package linop

// A Preconditioner applies M⁻¹.
type Preconditioner interface{ Apply(dst, r []float64) }

// A Fused preconditioner is one of our own. It leaves held variables at zero,
// returns rᵀdst, and is told the size of r: about max|r| over the others.
type Fused interface {
	Precondition(dst, r []float64, largest float64) float64
}

// A Factoriser is a preconditioner whose Update fails if H + diag(shift) is indefinite.
type Factoriser interface {
	// NegativeCurvature reports whether that is why the last Update failed, and
	// if so sets dst to a direction that shows it.
	NegativeCurvature(dst []float64) bool
	// Definite reports whether the last Update proved the matrix positive definite.
	Definite() bool
}

// An Impatient preconditioner switches to a stronger method at the next Update once it
// has been applied Patience times, so CG should stop there.
type Impatient interface{ Patience() int }

// A Follower is a preconditioner that can go on to another H of the same order.
type Follower interface {
	// Follow takes the new H, and keeps what it has learnt from the last: if the
	// pattern is the same, its whole analysis. The next Update reports a failure.
	Follow(h *Bound)
}

// A Multilevel preconditioner may be as good on H's softest modes as on its stiff ones.
type Multilevel interface{ Multilevel() bool }

// Precondition sets z = M⁻¹r, with zero where the shift is infinite, and
// returns rᵀz. A nil m is Jacobi's method with the units for diagonal.
func (b *Bound) Precondition(m Preconditioner, z, r, shift []float64, largest float64) float64 {
	switch m := m.(type) {
	case nil:
		return b.Space.Jacobi(z, r, shift, b.Units)
	case Fused:
		return m.Precondition(z, r, largest)
	}
	m.Apply(z, r)
	b.Space.Hold(z, z, shift)
	return b.Space.Dot(r, z)
}
