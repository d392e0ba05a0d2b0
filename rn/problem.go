package rn

import "github.com/carom/carom/operator"

// A Problem is to minimise
//
//	q(x) = Constant + Cᵀx + ½ xᵀHx,   Lower ≤ x ≤ Upper.
type Problem struct {
	H operator.Operator
	// C is the linear term. Nil means zero.
	C []float64
	// Lower and Upper may hold ±Inf, and nil means no bound. Equal bounds fix a variable.
	Lower, Upper []float64
	// Constant is added to the objective that is reported, and changes nothing else.
	Constant float64
}
