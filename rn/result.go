package rn

import "time"

// A Result is the outcome of a solve that began, however it ended.
type Result struct {
	Status Status
	// Verified says what was shown about X if it is Optimal.
	Verified Certificate

	// X is the best point found. It is feasible, and when it is Optimal the
	// variables that a bound holds are exactly on it.
	X         []float64
	Objective float64
	// Gradient is that of the objective at X. On a bound it is the multiplier:
	// not negative on a lower bound, and not positive on an upper one.
	Gradient []float64
	// Residual is the projected gradient at X, relative to the load; see the package's
	// overview. That of an Optimal X is above Tol if rounding allows no better.
	Residual float64
	// Digits estimates how many decimal digits of an Optimal X are correct, relative to
	// its largest element. It is zero for any other status, and if no accuracy can be
	// shown, as when the minimiser is not unique.
	Digits int
	// ResidualNorm is ‖Ax − B‖, from LeastSquares.
	ResidualNorm float64
	// AtLower and AtUpper count the variables on their bounds. A fixed variable
	// counts as on its lower one.
	AtLower, AtUpper int
	// Ray is set when the problem is Unbounded: X + t·Ray is feasible for all
	// t ≥ 0, and the objective falls without limit along it. Its largest
	// magnitude is one.
	Ray []float64

	// Iterations counts Newton steps, CGIterations their inner iterations and
	// Products those with the operator. Work on coarser grids shows only in Time.
	Iterations, CGIterations, Products int
	// FuncCalls and GradCalls count the calls that Minimize made.
	FuncCalls, GradCalls int
	// Precond names the preconditioner in use at the end.
	Precond string
	// Notes tell of anything unusual, such as a preconditioner that gave way.
	Notes []string
	Time  Timing
}

// Timing splits the time of a solve into phases.
type Timing struct {
	Total time.Duration
	// Setup covers the checks of the input and the preconditioner's analysis.
	Setup time.Duration
	// Coarse covers the solves on coarser grids.
	Coarse time.Duration
	// Precond covers taking each new shift: for Cholesky, the factorisations.
	Precond time.Duration
	// CG covers the inner iterations, with the preconditioner's applications.
	CG time.Duration
	// Search covers the line searches.
	Search time.Duration
	// Verify covers the searches for negative curvature and for rays.
	Verify time.Duration
}

// A Status says how a solve ended.
type Status int

// The statuses. The zero Status is none of them.
const (
	Optimal        Status = iota + 1 // X is a minimiser; see Certificate
	Unbounded                        // the objective has no minimum; see Ray
	IterationLimit                   // MaxIter was reached
	TimeLimit                        // the Timeout or the context's deadline passed
	Canceled                         // the context or the Callback stopped the solve
	Stalled                          // no step helps, and Tol is not met
	NumericalError                   // a value became NaN or overflowed
)

var statusNames = [...]string{"unsolved", "optimal", "unbounded", "iteration_limit", "time_limit", "canceled", "stalled", "numerical_error"}

// String returns the name in snake case.
func (s Status) String() string { return nameOf("Status", statusNames[:], int(s)) }

// MarshalText returns the name.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its name.
func (s *Status) UnmarshalText(text []byte) error {
	return parseName((*int)(s), "status", statusNames[:], text)
}

// A Certificate says what is known of an optimal point beyond its projected
// gradient, which always meets the tolerance or is at the level of rounding.
type Certificate int

// The certificates, from the weakest to the strongest.
const (
	// Unverified belongs to every status but Optimal.
	Unverified Certificate = iota
	// FreeCurvature means that there is no negative curvature among the free
	// variables, and that none was found leading off bounds whose multiplier is
	// zero. There were too many of those to try all, a problem that is NP-hard.
	FreeCurvature
	// LocalMinimum means that no feasible direction has negative curvature,
	// other than those that a multiplier above zero makes uphill.
	LocalMinimum
	// GlobalMinimum means that the problem is known to be convex.
	GlobalMinimum
)

var certificateNames = [...]string{"unverified", "free_curvature", "local_minimum", "global_minimum"}

// String returns the name in snake case.
func (c Certificate) String() string { return nameOf("Certificate", certificateNames[:], int(c)) }

// MarshalText returns the name.
func (c Certificate) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText sets c from its name.
func (c *Certificate) UnmarshalText(text []byte) error {
	return parseName((*int)(c), "certificate", certificateNames[:], text)
}
