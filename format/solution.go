package format

import (
	"bufio"
	"errors"
	"fmt"

	"github.com/carom/carom/internal/files/atomicfile"
)

// A Solution is a point, with what is known about it. Only X is required.
type Solution struct {
	X            []float64
	Gradient     []float64 // the multipliers of the bounds
	Lower, Upper []float64
	Names        []string // x1, x2, ... if nil
	Shape        []int    // nodes along each axis of a grid, x varying fastest
	Components   int      // values at each node of the grid, adjacent in X; 0 means 1
}

var solutionWriters = map[string]func(*Solution, *bufio.Writer){
	".npy": (*Solution).writeNPY,
	".mtx": asColumn((*Matrix).writeMarket),
	".txt": asColumn((*Matrix).writeText),
	".dat": asColumn((*Matrix).writeText),
	".csv": (*Solution).writeCSV,
	".vti": (*Solution).writeVTI,
}

// asColumn returns the writer of X as a matrix of one column.
func asColumn(write func(*Matrix, *bufio.Writer)) func(*Solution, *bufio.Writer) {
	return func(s *Solution, w *bufio.Writer) { write(&Matrix{Rows: len(s.X), Cols: 1, Dense: s.X}, w) }
}

// WriteSolution writes s in the format that the extension of path names:
//
//	.npy        X as a one-dimensional NumPy array
//	.mtx        X as a Matrix Market column
//	.txt, .dat  X, one value on each line
//	.csv        name, value, lower, upper, multiplier and state of each variable
//	.vti        all of those but the names, as VTK image data; needs a Shape
//
// A further .gz compresses the file. [ReadVector] returns X exactly from each.
func WriteSolution(path string, s *Solution) error {
	write, err := solutionWriter(path, s.Shape)
	if err == nil {
		err = s.check()
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return writeFile(path, func(w *bufio.Writer) error {
		write(s, w)
		return nil
	})
}

// CheckSolutionPath reports whether [WriteSolution] can write a solution of the
// given shape, nil if it is not on a grid, to path. It changes no file, and is
// meant to be called before solving.
func CheckSolutionPath(path string, shape []int) error {
	if _, err := solutionWriter(path, shape); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Check(path)
}

func solutionWriter(path string, shape []int) (func(*Solution, *bufio.Writer), error) {
	ext, _ := extension(path)
	switch {
	case solutionWriters[ext] == nil:
		return nil, fmt.Errorf("unknown extension %q: use .npy, .mtx, .txt, .csv or .vti", ext)
	case ext == ".vti" && (len(shape) < 1 || len(shape) > 3):
		return nil, errors.New("VTK image data need a problem on a grid of 1 to 3 dimensions: use .npy, .mtx, .txt or .csv")
	}
	return solutionWriters[ext], nil
}

func (s *Solution) check() error {
	n, values := len(s.X), float64(max(s.Components, 1))
	for _, side := range s.Shape {
		values *= float64(max(side, 0))
	}
	switch {
	case n == 0:
		return errors.New("the solution has no values")
	case len(s.Shape) > 0 && values != float64(n):
		return fmt.Errorf("sizes differ: the grid is %v, with %.0f values, and X has %d values", s.Shape, values, n)
	}
	return errors.Join(sameLength("the gradient", len(s.Gradient), "X", n), s.variables().checkLength("X", n))
}

func (s *Solution) variables() variables { return variables{s.Lower, s.Upper, s.Names} }

// A state says which of its bounds a variable is on.
type state uint8

const (
	free state = iota
	atLower
	atUpper
	fixed // on both
)

func (s state) String() string { return [...]string{"free", "lower", "upper", "fixed"}[s] }

func (s *Solution) state(i int) state {
	l, u := s.variables().bounds(i)
	switch x := s.X[i]; {
	case l == u:
		return fixed
	case x <= l:
		return atLower
	case x >= u:
		return atUpper
	}
	return free
}
