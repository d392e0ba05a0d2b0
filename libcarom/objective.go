package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// An objective is a carom_objective.
type objective struct {
	n         int
	functions rn.SmoothProblem // and nothing else of the problem
	data      userData
	gate      gate
}

//export carom_objective_new
func carom_objective_new(n C.int64_t, value, gradient C.carom_vector_fn, data unsafe.Pointer, out **C.carom_objective) C.int {
	f := &objective{data: userData(uintptr(data))}
	return construct(out, func() (_ handle, err error) {
		if f.n, err = dimension("the number of variables", n); err != nil {
			return 0, err
		}
		if value != nil {
			evaluate, dst := f.gate.vector("value", value, f.data), make([]float64, 1)
			f.functions.Func = func(x []float64) float64 {
				evaluate(dst, x)
				return dst[0]
			}
		}
		if gradient != nil {
			f.functions.Grad = f.gate.vector("gradient", gradient, f.data)
		}
		return register(f), nil
	})
}

//export carom_objective_set_combined
func carom_objective_set_combined(p *C.carom_objective, combined C.carom_combined_fn) C.int {
	return modify("the objective", p, func(f *objective) error {
		f.functions.FuncGrad = nil
		if combined != nil {
			f.functions.FuncGrad = func(grad, x []float64) float64 { return f.combined(combined, grad, x) }
		}
		return nil
	})
}

func (f *objective) combined(callback C.carom_combined_fn, grad, x []float64) float64 {
	var value C.double
	if !f.gate.fill("combined", grad, func() C.int { return C.bridge_combined(callback, f.data, &value, doubles(grad), doubles(x)) }) {
		return math.NaN()
	}
	return float64(value)
}

//export carom_objective_set_hessian
func carom_objective_set_hessian(p *C.carom_objective, hessian C.carom_hessian_fn) C.int {
	return modify("the objective", p, func(f *objective) error {
		f.functions.Hess = nil
		if hessian != nil {
			f.functions.Hess = func(x []float64) (operator.Operator, error) { return f.hessian(hessian, x) }
		}
		return nil
	})
}

// hessian calls for the Hessian at x, and takes the operator over.
func (f *objective) hessian(callback C.carom_hessian_fn, x []float64) (operator.Operator, error) {
	c := f.gate.current.Load()
	if c.failure != nil {
		return nil, c.failure
	}
	var p *C.carom_operator
	c.check("hessian", C.bridge_hessian(callback, f.data, &p, doubles(x))) //nolint:gocritic // about the pointer check that cgo writes
	m, err := lookupH(p)
	if err == nil || errors.Is(err, errNotSymmetric) {
		objects.Delete(handle(unsafe.Pointer(p)))
	}
	if err != nil && c.failure == nil {
		c.fail(fmt.Errorf("the callback hessian: %w", err))
	}
	if c.failure != nil {
		return nil, c.failure
	}
	if m.gate != nil {
		m.gate.current.Store(c)
	}
	return m.h, nil
}
