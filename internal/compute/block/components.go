package block

import (
	"math"

	"github.com/carom/carom/internal/compute/sparse"
)

const (
	// maxComponents is the most unknowns a node that Components looks for: a shell's.
	maxComponents = 6
	// samples is the number of nodes that it looks at.
	samples = 64
)

// Components returns the number of adjacent unknowns that make a node of the
// square matrix a, judging by a sample of its rows. It is one if none shows.
func Components(a *sparse.CSR) int {
	for size := maxComponents; size > 1; size-- {
		nodes, votes := a.Rows/size, 0
		if a.Rows%size != 0 || nodes < 2 {
			continue
		}
		for k := range samples {
			_, share := math.Modf(float64(k+1) * math.Phi) // in step with no grid
			if i := int(share * float64(nodes)); isFull(a, i, size) || isBalanced(a, i, size) {
				votes++
			}
		}
		if 2*votes > samples {
			return size
		}
	}
	return 1
}

// isBalanced recognises a node whose zeros were dropped from the pattern: its
// blocks are over half full, and moving all nodes alike puts no force on it.
func isBalanced(a *sparse.CSR, i, size int) bool {
	const negligible = 0.02 // beside the diagonal
	if 2*(a.Start[(i+1)*size]-a.Start[i*size]) <= len(appendColumns(nil, a, i, size))*size*size {
		return false
	}
	for row := i * size; row < (i+1)*size; row++ {
		var force [maxComponents]float64
		index, value := a.Row(row)
		for k, j := range index {
			force[int(j)%size] += value[k]
		}
		for _, f := range force {
			if !(math.Abs(f) < negligible*a.At(row, row)) {
				return false
			}
		}
	}
	return true
}
