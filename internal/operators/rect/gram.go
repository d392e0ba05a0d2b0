package rect

import "github.com/carom/carom/internal/compute/sparse"

// A Gram gives the entries of AᵀA. Forming them squares the condition number,
// so they serve only preconditioners. One goroutine uses it at a time.
type Gram interface {
	// Column computes column j and appends its rows, in any order, and their
	// values. It starts no loop on the team.
	Column(j int, rows []int, values []float64) ([]int, []float64)
	// Entries estimates the number of non-zeros.
	Entries() float64
	// Cost estimates the nanoseconds of Assemble on one core.
	Cost() float64
	// Assemble forms the matrix, exactly symmetric, on the team's threads. It
	// fails if memory is short or the team is cancelled.
	Assemble() (*sparse.CSR, error)
}

// gramEntryCost is the nanoseconds that it takes to store an entry of AᵀA.
const gramEntryCost = 10

// gramName is what an error about memory calls the matrix.
const gramName = "the matrix AᵀA"
