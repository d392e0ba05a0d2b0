package precond

// A candidate is a row of the table that Auto chooses from.
//
// Costs are in nanoseconds on one core, as benchmarks of the parts gave them.
// Only their ratios matter, and nothing is timed, so the choice is repeatable.
type candidate struct {
	// name is what a result calls it.
	name string
	// applies reports whether it can serve H, for all that is known so far.
	applies func(*facts) bool
	// outright, if not nil, reports whether it wins without a trial of Jacobi.
	outright func(*facts) bool

	// iteration is the cost of a CG iteration with it.
	iteration func(*facts) float64
	// minIterations is the number of iterations on one system that it is always allowed.
	minIterations float64
	// system is the expected cost of one system, with its share of the set-up.
	// A candidate without it is taken outright or not at all.
	system func(*facts) float64

	// study, if not nil, pays to add to the facts. It runs once, when the candidate
	// first looks cheapest, and then all are weighed again. An error rules it out.
	study func(*facts) error
	// build makes it. A row without build is only a study, which opens the way to others.
	build func(*facts) (Preconditioner, error)
}

// candidates is the table. Of those that win outright, the first is taken.
var candidates = []*candidate{
	&choleskyCandidate,
	&multigridCandidate,
	&spectralCandidate,
	&amgCandidate,
}

// newtonSteps is about how many systems are left to share a set-up's cost.
const newtonSteps = 10

// multigridMinIterations is the number of iterations that does not count against a multigrid:
// the last system of a solve may ask for ten digits, and the test of the step for more.
const multigridMinIterations = 50
