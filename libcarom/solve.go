package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// through runs a solve that may use the callbacks behind g, and returns what it
// does. After a callback's failure there is no result.
func through[R any](g *gate, p *C.const_token, solve func(context.Context) (*R, error)) (res *R, outcome error) {
	t, err := lookupOr(neverCanceled, "the token", p)
	if err == nil {
		err = g.run(t.ctx, func(ctx context.Context) error {
			res, outcome = solve(ctx)
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	return res, outcome
}

// solveThrough is through for one problem, whose result it publishes.
func solveThrough(g *gate, p *C.const_token, solve func(context.Context) (*rn.Result, error)) (handle, error) {
	res, outcome := through(g, p, solve)
	if res == nil {
		return 0, outcome
	}
	l := new(loan)
	return publish(l, l.result(len(res.X), res, outcome)), withCode(res.Status, outcome)
}

func quadratic(m *matrix, c, lower, upper *C.const_double) rn.Problem {
	n := m.h.Dim()
	return rn.Problem{H: m.h, C: floats(c, n), Lower: floats(lower, n), Upper: floats(upper, n)}
}

//export carom_solve
func carom_solve(h *C.const_operator, c, lower, upper, start *C.const_double, settings *C.const_settings, token *C.const_token, out **C.const_result) C.int {
	return construct(out, func() (handle, error) {
		m, errH := lookupH(h)
		o, errSettings := lookupOr(defaults, "settings", settings)
		if err := cmp.Or(errH, errSettings); err != nil {
			return 0, err
		}
		return solveThrough(m.gate, token, func(ctx context.Context) (*rn.Result, error) {
			return rn.Solve(ctx, quadratic(m, c, lower, upper), o.from(floats(start, m.h.Dim())))
		})
	})
}

// lookupA returns the operator behind an argument that must have a transpose.
func lookupA(p *C.const_operator) (*matrix, error) {
	m, err := lookup[matrix]("A", p)
	if err == nil && m.a == nil {
		return nil, errors.New("A was made with CAROM_SYMMETRIC")
	}
	return m, err
}

//export carom_least_squares
func carom_least_squares(a *C.const_operator, b, lower, upper, start *C.const_double, settings *C.const_settings, token *C.const_token, out **C.const_result) C.int {
	return construct(out, func() (handle, error) {
		m, errA := lookupA(a)
		o, errSettings := lookupOr(defaults, "settings", settings)
		if err := cmp.Or(errA, errSettings); err != nil {
			return 0, err
		}
		rows, n := m.a.Dims()
		p := rn.LeastSquaresProblem{A: m.a, B: floats(b, rows), Damping: o.damping, Lower: floats(lower, n), Upper: floats(upper, n)}
		return solveThrough(m.gate, token, func(ctx context.Context) (*rn.Result, error) {
			return rn.LeastSquares(ctx, p, o.from(floats(start, n)))
		})
	})
}

//export carom_minimize
func carom_minimize(function *C.const_objective, lower, upper, start *C.const_double, settings *C.const_settings, token *C.const_token, out **C.const_result) C.int {
	return construct(out, func() (handle, error) {
		f, errF := lookup[objective]("the objective", function)
		o, errSettings := lookupOr(defaults, "settings", settings)
		if err := cmp.Or(errF, errSettings); err != nil {
			return 0, err
		}
		p, from := f.functions, floats(start, f.n)
		p.Lower, p.Upper, p.Memory, p.CheckGrad = floats(lower, f.n), floats(upper, f.n), o.memory, o.checkGradient
		if lower == nil && upper == nil && start == nil {
			from = make([]float64, f.n) // the default, which here also tells the size
		}
		return solveThrough(&f.gate, token, func(ctx context.Context) (*rn.Result, error) {
			return rn.Minimize(ctx, p, o.from(from))
		})
	})
}

//export carom_compare
func carom_compare(h *C.const_operator, c, lower, upper, start *C.const_double, preconds *C.const_char, settings *C.const_settings, token *C.const_token, out **C.const_comparison) C.int {
	return construct(out, func() (handle, error) {
		m, errH := lookupH(h)
		o, errSettings := lookupOr(defaults, "settings", settings)
		t, errToken := lookupOr(neverCanceled, "the token", token)
		methods, errMethods := parsePreconds(preconds)
		if err := cmp.Or(errH, errSettings, errToken, errMethods); err != nil {
			return 0, err
		}
		var rows []rn.Comparison
		err := m.gate.run(t.ctx, func(ctx context.Context) (err error) {
			rows, err = rn.Compare(ctx, quadratic(m, c, lower, upper), o.from(floats(start, m.h.Dim())), methods...)
			return err
		})
		if err != nil {
			return 0, err
		}
		l := new(loan)
		return publish(l, l.comparisons(m.h.Dim(), rows)), nil
	})
}

func parsePreconds(list *C.const_char) (methods []precond.Method, err error) {
	if list == nil {
		return nil, nil
	}
	for name := range strings.SplitSeq(C.GoString(list), ",") {
		var kind precond.Kind
		if err := kind.UnmarshalText([]byte(strings.TrimSpace(name))); err != nil {
			return nil, err
		}
		methods = append(methods, kind)
	}
	return methods, nil
}
