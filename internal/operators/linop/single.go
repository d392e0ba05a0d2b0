package linop

// A Recurrence holds the vectors of CG on Ax = b, and makes its passes over them.
type Recurrence interface {
	// Precondition sets z = M⁻¹r and returns rᵀz. The first z is the direction p.
	Precondition(first bool) float64
	// Turn sets p ← z + βp.
	Turn(beta float64)
	// Multiply sets q = Ap. It returns pᵀq and the squared length of p, in units
	// that bring the diagonal of H to at most one.
	Multiply() (curvature, length float64)
	// Advance sets x ← x + αp and r ← r − αq, and returns the norm of r over that of
	// b. Before the first, x is zero.
	Advance(alpha float64, first bool) (residual float64)
}

// A Single is a system (H + diag(shift))x = b that a preconditioner keeps in single
// precision, which halves CG's memory and its traffic. Products with H are still made
// in double precision, so x is as good as its rounding lets it be. Its storage is two
// vectors from the space.
//
// Bind or Load forms a system, CG runs between Begin and End, and then x can be read
// by Store or by a Relaxer.
type Single interface {
	// Bind is that of kernel.Space. It counts the changes since the last Bind, or the
	// preconditioner's last shift, and leaves the preconditioner in need of a new one.
	Bind(x, g, c, l, u []float64) (scaled, plain, cMax, termsMax, relative, changed float64)
	// Load copies a system. Until End, it also uses a spare vector.
	Load(shift, b, spare []float64)
	// Begin updates the preconditioner.
	Begin()
	Recurrence
	End()
	// Store sets dst = x.
	Store(dst []float64)
	// Release gives the space its vectors back.
	Release()
}

// A Narrower is a preconditioner that may offer a Single.
type Narrower interface{ Single() Single }

// A Step is a vector, or else the x of a Single, or else nothing.
type Step struct {
	Vector []float64
	Single Single
}

// Exists reports whether there is a step.
func (s Step) Exists() bool { return s.Vector != nil || s.Single != nil }
