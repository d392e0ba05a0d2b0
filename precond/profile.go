package precond

import (
	"math"
	"slices"
	"sync"

	"github.com/carom/carom/internal/operators/linop"
)

const (
	// profileColumns is the number of columns whose entries are weighed.
	profileColumns = 33
	// ballSize is about how many unknowns are searched to see how a graph grows.
	ballSize = 1500
	// plateShare is the sum of a column's positive off-diagonal entries, relative to
	// its diagonal, that tells a plate (0.6 or more) from a stretched cell (0.5 or less).
	plateShare = 0.55
)

// A profile is what a few columns tell of an elliptic H.
type profile struct {
	// fourthOrder is set for a plate, whose condition is the square of a membrane's.
	fourthOrder bool
	// reach is about how many links a load acts across: the radius of the mesh, or
	// less if a term on the diagonal screens it.
	// Finding it takes a search, so it waits until it is needed. It may be nil.
	reach func() float64
}

// newProfile reads some of the n columns of an operator with size unknowns a node.
func newProfile(columns linop.Columner, n, size int) profile {
	var rows []int
	var values, excess, positiveShares []float64
	for k := range profileColumns {
		j := linop.GoldenSample(k, n)
		rows, values = columns.Column(j, rows[:0], values[:0])
		var diagonal, sum, positive float64
		for e, v := range values[:min(len(rows), len(values))] {
			if sum += v; rows[e] == j {
				diagonal = v
			} else if v > 0 {
				positive += v
			}
		}
		if diagonal > 0 {
			excess, positiveShares = append(excess, math.Abs(sum)/diagonal), append(positiveShares, positive/diagonal)
		}
	}
	if len(excess) == 0 {
		return profile{}
	}
	p, order := profile{fourthOrder: size == 1 && median(positiveShares) > plateShare}, 2.0
	if p.fourthOrder {
		order = 4
	}
	p.reach = sync.OnceValue(func() float64 { return min(radius(columns, n), math.Pow(median(excess), -1/order)) })
	return p
}

func median(v []float64) float64 {
	slices.Sort(v)
	return v[len(v)/2]
}

// radius estimates how many links lead from a variable to all the others that it
// is joined to. It searches a ball, and extrapolates the power by which that grows.
func radius(columns linop.Columner, n int) float64 {
	var rows []int
	var values []float64
	ball := []int{linop.GoldenSample(0, n)}
	seen := map[int]bool{ball[0]: true}
	for r, inner := 1.0, 0; ; r++ {
		size := len(ball)
		for _, j := range ball[inner:size] {
			rows, values = columns.Column(j, rows[:0], values[:0])
			for _, i := range rows {
				if !seen[i] && 0 <= i && i < n {
					seen[i], ball = true, append(ball, i)
				}
			}
		}
		if inner = size; len(ball) == size {
			return r
		}
		if len(ball) >= ballSize {
			dimension := max(1, math.Log(float64(len(ball))/float64(size))/math.Log((r+0.5)/(r-0.5)))
			return r * math.Pow(float64(n)/float64(len(ball)), 1/dimension)
		}
	}
}

// jacobiIterations returns about how many a system takes with Jacobi's method:
// a few times the root of its condition number.
func (p profile) jacobiIterations() int {
	if p.reach == nil {
		return 0
	}
	root := p.reach()
	if p.fourthOrder {
		root *= root
	}
	return int(min(3*root, math.MaxInt32))
}
