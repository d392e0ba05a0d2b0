package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/carom/carom/rn"
)

// A solver is a carom_solver.
type solver struct {
	busy     sync.Mutex
	matrix   matrix
	settings rn.Settings
	inner    *rn.Solver
}

// restart discards all that the solver has learnt.
func (s *solver) restart() (err error) {
	s.inner, err = rn.NewSolver(s.matrix.h, &s.settings)
	return err
}

// exclusively runs body on the solver behind p, unless another call has it.
func exclusively(p *C.carom_solver, body func(*solver) error) error {
	s, err := lookup[solver]("the solver", p)
	if err != nil {
		return err
	}
	if !s.busy.TryLock() {
		return errors.New("another call is using the solver")
	}
	defer s.busy.Unlock()
	err = body(s)
	if callbackFailed(err) { // the analysis of H may rest on products that were never made
		return cmp.Or(s.restart(), err)
	}
	return err
}

//export carom_solver_new
func carom_solver_new(h *C.const_operator, settings *C.const_settings, out **C.carom_solver) C.int {
	return construct(out, func() (handle, error) {
		m, errH := lookupH(h)
		o, errSettings := lookupOr(defaults, "settings", settings)
		if err := cmp.Or(errH, errSettings); err != nil {
			return 0, err
		}
		s := &solver{matrix: *m, settings: o.Settings}
		if err := s.restart(); err != nil {
			return 0, err
		}
		return register(s), nil
	})
}

//export carom_solver_solve
func carom_solver_solve(p *C.carom_solver, c, lower, upper, start *C.const_double, token *C.const_token, out **C.const_result) C.int {
	return construct(out, func() (result handle, err error) {
		err = exclusively(p, func(s *solver) (err error) {
			q := quadratic(&s.matrix, c, lower, upper)
			if start != nil {
				if err := s.inner.Reset(floats(start, q.H.Dim())); err != nil {
					return err
				}
			}
			result, err = solveThrough(s.matrix.gate, token, func(ctx context.Context) (*rn.Result, error) {
				return s.inner.Solve(ctx, q.C, q.Lower, q.Upper)
			})
			return err
		})
		return result, err
	})
}

//export carom_solver_update
func carom_solver_update(p *C.carom_solver, h *C.const_operator) C.int {
	return boundary(func() error {
		m, err := lookupH(h)
		if err != nil {
			return err
		}
		return exclusively(p, func(s *solver) error {
			err := s.inner.Update(m.h)
			if err == nil {
				s.matrix = *m
			}
			return err
		})
	})
}

//export carom_solver_reset
func carom_solver_reset(p *C.carom_solver) C.int {
	return boundary(func() error {
		return exclusively(p, func(s *solver) error { return s.inner.Reset(nil) })
	})
}
