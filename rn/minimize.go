package rn

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// A SmoothProblem is to minimise a twice differentiable function,
//
//	Func(x),   Lower ≤ x ≤ Upper.
//
// The functions are called from one goroutine at a time, and only at points of
// the box. They must neither change nor keep x. Where the function is not
// defined they may return NaN or ±Inf, and the step is shortened.
type SmoothProblem struct {
	Func func(x []float64) float64
	// Grad sets grad to the gradient at x. With neither this nor FuncGrad, the gradient
	// comes from differences of Func inside the box, for two calls a variable.
	Grad func(grad, x []float64)
	// FuncGrad sets grad and returns the value in one call. It is used in place of
	// Func or Grad, or both, if they are nil.
	FuncGrad func(grad, x []float64) float64
	// Hess, if not nil, returns the Hessian at x, which is used until the next
	// call. A stencil gets multigrid, and a matrix the other preconditioners.
	// An error from it ends the solve, unless x is on a bound and there is none
	// just inside.
	//
	// Without it, the solve starts on a limited-memory BFGS approximation, and turns
	// to differences of the gradient for the final test, or when those cost less.
	Hess func(x []float64) (operator.Operator, error)
	// Memory, if positive, is the number of steps that the approximation remembers,
	// and keeps the solve on it until the final test, unless it makes no headway.
	Memory int
	// CheckGrad compares Grad with differences of Func at the start, and fails
	// with the component that is wrong.
	CheckGrad bool
	// Lower and Upper are as in a [Problem]. Their length, or that of the
	// settings' Start, gives the number of variables.
	Lower, Upper []float64

	interrupt func() error
}

// FromGonum returns a problem of gonum's optimize package, with bounds.
// Its Status, if it has one, can stop the solve as a Callback does.
func FromGonum(p optimize.Problem, lower, upper []float64) SmoothProblem {
	smooth := SmoothProblem{Func: p.Func, Grad: p.Grad, Lower: lower, Upper: upper}
	if p.Hess != nil {
		smooth.Hess = func(x []float64) (operator.Operator, error) {
			h := mat.NewSymDense(len(x), nil)
			p.Hess(h, x)
			return operator.FromSymmetric(h)
		}
	}
	if p.Status != nil {
		smooth.interrupt = func() error {
			status, err := p.Status()
			if err == nil && status != optimize.NotTerminated {
				err = fmt.Errorf("the problem's Status is %v", status)
			}
			return err
		}
	}
	return smooth
}

// Minimize finds a local minimiser of the problem. The settings, the result and
// the error are as for [Solve], and a point is Optimal by the same test, applied
// to the function's quadratic model there. Without a Start it begins at zero,
// moved inside the box. A function that is not finite at the start is an error.
func Minimize(ctx context.Context, p SmoothProblem, settings *Settings) (*Result, error) {
	began := time.Now()
	n, err := p.check(settings)
	if err != nil {
		return nil, refusal(err)
	}
	space, checked, err := newSpace(nil, n, settings)
	if err != nil {
		return nil, refusal(err)
	}
	r := run.New(space.Team)
	defer openSpan(ctx, space, r, checked.Timeout, began).close()
	f := objective.NewSmooth(space, r, objective.Functions{Value: p.Func, Gradient: p.Grad, Both: p.FuncGrad, Hessian: p.Hess, Interrupt: p.interrupt})
	d, err := beginSmooth(newSolver(space, r, f, checked), f, p)
	if err != nil {
		return nil, refusal(err)
	}
	d.iterate()
	res, err := d.result()
	res.FuncCalls, res.GradCalls = f.Calls().Values, f.Calls().Gradients
	return res, err
}

// beginSmooth puts a solver at the start, with the first model.
func beginSmooth(s *solver, f *objective.Smooth, p SmoothProblem) (*driver, error) {
	point := s.Point
	if err := point.Set(s.Space, p.Lower, p.Upper); err != nil {
		return nil, err
	}
	if point.Start(s.settings.Start); s.settings.Start == nil {
		point.LeaveBounds()
	}
	err := f.Begin(point.X, point.Lower, point.Upper, objective.Choice{Memory: p.Memory, Entries: s.settings.Precond != precond.Auto})
	if err == nil && p.CheckGrad {
		err = f.CheckGradient()
	}
	if err != nil {
		return nil, err
	}
	d, err := s.begin()
	// A smooth problem needs a Start anyway, so that says which bounds are active only
	// if it touches one. But a secant approximation takes many steps, and so has time to find out.
	d.userStart = true
	d.informed = s.settings.Method == Auto && (s.Model.Rough || point.Active() > s.Space.CountFixed(point.Lower, point.Upper))
	return d, err
}

// maxMemory is far above any useful memory.
const maxMemory = 100

func (p SmoothProblem) check(settings *Settings) (n int, err error) {
	if n = max(len(p.Lower), len(p.Upper)); settings != nil && settings.Start != nil {
		n = len(settings.Start)
	}
	switch {
	case p.Func == nil && p.FuncGrad == nil:
		err = errors.New("the problem needs a Func or a FuncGrad")
	case p.Memory < 0 || p.Memory > maxMemory:
		err = fmt.Errorf("the Memory, %d, is not between 0 and %d", p.Memory, maxMemory)
	case p.Memory > 0 && p.Hess != nil:
		err = errors.New("the problem has both a Hess and a Memory: give one source of curvature")
	case n == 0:
		err = errors.New("there are no variables: give a Start, a Lower or an Upper")
	}
	return n, err
}
