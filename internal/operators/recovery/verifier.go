package recovery

import (
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// A row is finished once its misfit, relative to its size, is under noiseMargin
	// times the noise, which adds up over the entries, or under leastMisfit.
	noiseMargin = 512
	leastMisfit = 1e-10
	// maxNoise is the noise beyond which no label can be read.
	maxNoise = 1e-4
)

// A verifier holds products with two random vectors, which no entry is read
// from, and against which the entries are checked.
type verifier struct {
	space *kernel.Space
	y     [2][]float64 // the products with the weights of verifierKeys
	size  []float64    // of each row's product with such a vector
	noise float64      // relative to size, in nine rows of ten
	// relative is the misfit, relative to size, that a row may be left with.
	relative float64
	// own is the error that each row has shown, which may be far above the noise.
	own []float64
}

var verifierKeys = [2]uint64{keyOf(-1), keyOf(-2)}

// newVerifier takes a third product, with the sum of the two vectors. By how
// much that is not the sum of their products measures the noise.
func newVerifier(h Operator) (*verifier, error) {
	space := h.Space
	w := &verifier{space: space, size: space.Borrow(), own: space.Borrow()}
	w.y = [2][]float64{space.Borrow(), space.Borrow()}
	for k, dst := range [...][]float64{w.y[0], w.y[1], w.own} {
		x, share := w.size, [...][2]float64{{1, 0}, {0, 1}, {1, 1}}[k]
		for j := range x {
			x[j] = share[0]*weight(verifierKeys[0], int32(j)) + share[1]*weight(verifierKeys[1], int32(j))
		}
		if err := h.scaled(dst, x); err != nil {
			return w, err
		}
	}
	const samples = 1000
	var errs []float64
	stride := 1 + len(w.own)/samples
	for i, sum := range w.own {
		a, b := w.y[0][i], w.y[1][i]
		w.size[i], w.own[i] = math.Abs(a)+math.Abs(b), math.Abs(sum-a-b)
		if i%stride == 0 && w.size[i] > 0 {
			errs = append(errs, w.own[i]/w.size[i])
		}
	}
	if w.noise = max(0x1p-53, h.background); len(errs) > 0 {
		slices.Sort(errs)
		w.noise = max(w.noise, errs[len(errs)*9/10])
	}
	w.relative = max(noiseMargin*w.noise, leastMisfit)
	if !(w.noise <= maxNoise) {
		return w, fmt.Errorf("%w: they depart from linearity by %.2g of their size", ErrNotSparse, w.noise)
	}
	return w, nil
}

func (w *verifier) release() { w.space.Return(w.y[0], w.y[1], w.size, w.own) }

// tolerance returns the misfit that row i may be left with.
func (w *verifier) tolerance(i int) float64 {
	return max(w.relative*w.size[i], noiseMargin/4*w.own[i])
}

// relax widens the tolerance if cells of this relative size, which are what is
// left to read, are too near it. The error of an entry adds to that of each one
// read after it, so a fixed tolerance would end in a hunt for mere errors.
func (w *verifier) relax(small float64) {
	if small < w.relative && w.relative < usableMisfit/4 {
		w.relative *= 4
	}
}

// cellTolerance returns what a cell of row i may hold and count as empty.
func (w *verifier) cellTolerance(i int) float64 { return w.tolerance(i) / 64 }

// misfit returns the size of what the entries leave unexplained in row i, and
// of their largest term.
func (w *verifier) misfit(i int, row []entry) (misfit, largest float64) {
	a, b := w.y[0][i], w.y[1][i]
	for _, e := range row {
		term := e.value * weight(verifierKeys[0], e.column)
		a, b = a-term, b-e.value*weight(verifierKeys[1], e.column)
		if math.Abs(term) > largest {
			largest = math.Abs(term)
		}
	}
	return max(math.Abs(a), math.Abs(b)), largest
}
