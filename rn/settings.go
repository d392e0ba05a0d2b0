package rn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/precond"
)

// Settings adjust a solve. Nil, like the zero value, gives good defaults.
type Settings struct {
	Method Method
	// Precond is precond.Auto if nil.
	Precond precond.Method

	// Tol is the Residual to reach, 1e-8 by default.
	Tol float64
	// MaxIter limits the Newton steps, to 10,000 by default.
	MaxIter int
	// Timeout limits the time, if it is not zero. So does the context's deadline.
	Timeout time.Duration
	// Threads is GOMAXPROCS by default. It changes no bit of the result.
	Threads int

	// Start is the point to start from. It need not be in the box.
	Start []float64
	// Callback, if not nil, is called at the start and after each step. An
	// error from it stops the solve, with the status Canceled.
	Callback func(Progress) error
}

// maxThreads is far above any machine, and keeps a typing error from exhausting memory.
const maxThreads = 1 << 12

// withDefaults returns a checked copy of the settings, for n variables.
func (s *Settings) withDefaults(n int) (Settings, error) {
	var out Settings
	if s != nil {
		out = *s
	}
	switch {
	case out.Method < Auto || out.Method > ActiveSet:
		return out, fmt.Errorf("the setting Method = %d is unknown", int(out.Method))
	case !(out.Tol >= 0) || math.IsInf(out.Tol, 1):
		return out, fmt.Errorf("the setting Tol = %v is negative or not finite", out.Tol)
	case out.MaxIter < 0:
		return out, fmt.Errorf("the setting MaxIter = %d is negative", out.MaxIter)
	case out.Timeout < 0:
		return out, fmt.Errorf("the setting Timeout = %v is negative", out.Timeout)
	case out.Threads < 0 || out.Threads > maxThreads:
		return out, fmt.Errorf("the setting Threads = %d is not between 0 and %d", out.Threads, maxThreads)
	case out.Start != nil && len(out.Start) != n:
		return out, fmt.Errorf("len(Start) = %d, but there are %d variables", len(out.Start), n)
	}
	if out.Precond == nil {
		out.Precond = precond.Auto
	}
	out.Tol, out.MaxIter = cmp.Or(out.Tol, 1e-8), cmp.Or(out.MaxIter, 10000)
	return out, finite.Check("Start", out.Start)
}

// sameOn returns an error if the ranks differ in a setting that steers the solve.
func (s *Settings) sameOn(t *team.Team) error {
	if t.Network() == nil {
		return nil
	}
	kind, builtIn := s.Precond.(precond.Kind)
	if !builtIn {
		kind = -1
	}
	mine := team.Values{float64(s.Method), float64(kind + 1), s.Tol, float64(s.MaxIter)}
	if t.Any(t.AllReduce(">>>>", mine) != mine) {
		return errors.New("the ranks differ in the setting Method, Precond, Tol or MaxIter")
	}
	return nil
}

// A Method is a way to find which variables end on their bounds.
type Method int

// The methods.
const (
	// Auto takes reflective steps from a cold start, and active-set steps once
	// the bounds are nearly known: to finish, from a Start, and on a grid after
	// solving on coarser ones. It goes back to the interior if those stall.
	// Where reflective steps crawl on a convex quadratic, it takes primal-dual ones.
	Auto Method = iota
	// Reflective is Coleman and Li's method on the given problem alone. Its
	// iterates are strictly feasible, until active-set steps finish the solve.
	Reflective
	// ActiveSet takes active-set steps throughout. It suits a good Start; from
	// a poor one on a grid, it moves the edge of a contact set a few nodes a step.
	ActiveSet
)

var methodNames = [...]string{"auto", "reflective", "activeset"}

// String returns the name in lower case.
func (m Method) String() string { return nameOf("Method", methodNames[:], int(m)) }

// MarshalText returns the name.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText sets m from its name, in either case.
func (m *Method) UnmarshalText(text []byte) error {
	return parseName((*int)(m), "method", methodNames[:], text)
}

func nameOf(kind string, names []string, i int) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

func parseName(dst *int, kind string, names []string, text []byte) error {
	i := slices.Index(names, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("unknown %s %q: want one of %s", kind, text, strings.Join(names, ", "))
	}
	*dst = i
	return nil
}

// Progress describes the best point so far.
type Progress struct {
	// Level is zero on the given problem, and counts up on coarser grids.
	Level int
	// N is the number of variables on this level.
	N int
	// Phase is Reflective after any step through the interior, and ActiveSet
	// after an active-set step.
	Phase Method
	// Iterations and CGIterations are counted on this level.
	Iterations, CGIterations int
	Objective, Residual      float64
	Elapsed                  time.Duration
	// X is the solver's own vector, and must be neither changed nor kept.
	X []float64
}
