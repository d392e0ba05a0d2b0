package format

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/carom/carom/internal/compute/finite"
)

// A Problem is to minimise, or to maximise,
//
//	Constant + Cᵀx + ½ xᵀHx,   Lower ≤ x ≤ Upper.
//
// The data are the file's own: those of a maximisation are not negated.
// [ReadProblem] always sets H, C, Lower and Upper, with ±Inf for no bound.
type Problem struct {
	Name         string
	H            *Matrix // symmetric
	C            []float64
	Lower, Upper []float64
	Constant     float64
	Maximize     bool
	Names        []string // of the variables, or nil
	Notes        []string // what the reader skipped or assumed

	// An .npz archive may also describe the structure of the problem.
	// [WriteProblem] omits these fields, as QPS has no place for them.
	Shape        []int   // nodes along each axis of a grid, the first varying fastest; or nil
	Components   int     // unknowns at each node, adjacent in the numbering; or 0
	Coords       *Matrix // a row for each node, or nil
	Semidefinite bool    // H is declared positive semidefinite
}

// check tests everything but the entries of H.
func (p *Problem) check() error {
	n := len(p.C)
	switch {
	case n == 0:
		return errors.New("the problem has no variables")
	case p.H != nil && (p.H.Rows != n || p.H.Cols != n):
		return fmt.Errorf("sizes differ: H is %d x %d, and c has %d values", p.H.Rows, p.H.Cols, n)
	case !finite.Is(p.Constant):
		return fmt.Errorf("the constant is %v: it must be finite", p.Constant)
	}
	v := p.variables()
	if err := v.checkLength("c", n); err != nil {
		return err
	}
	for i, c := range p.C {
		if !finite.Is(c) {
			return fmt.Errorf("variable %s has the linear coefficient %v: it must be finite", v.name(i), c)
		}
		if l, u := v.bounds(i); !(l <= u) || math.IsInf(l, 1) || math.IsInf(u, -1) {
			return fmt.Errorf("variable %s has no value between its lower bound %v and upper bound %v", v.name(i), l, u)
		}
	}
	return nil
}

func (p *Problem) variables() variables { return variables{p.Lower, p.Upper, p.Names} }

// variables supplies the defaults for the optional parts of a problem or solution.
type variables struct {
	lower, upper []float64
	names        []string
}

func (v variables) bounds(i int) (l, u float64) {
	l, u = math.Inf(-1), math.Inf(1)
	if len(v.lower) > 0 {
		l = v.lower[i]
	}
	if len(v.upper) > 0 {
		u = v.upper[i]
	}
	return l, u
}

func (v variables) name(i int) string {
	if len(v.names) > 0 {
		return v.names[i]
	}
	return "x" + strconv.Itoa(i+1)
}

// checkLength compares the parts that are present with the n values of another vector.
func (v variables) checkLength(other string, n int) error {
	return errors.Join(
		sameLength("the lower bound", len(v.lower), other, n),
		sameLength("the upper bound", len(v.upper), other, n),
		sameLength("the list of names", len(v.names), other, n))
}

func sameLength(optional string, length int, other string, n int) error {
	if length != 0 && length != n {
		return fmt.Errorf("sizes differ: %s has %d values, and %s has %d", optional, length, other, n)
	}
	return nil
}
