package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"
)

// qpsInfinity is the size from which a bound counts as infinite.
const qpsInfinity = 1e30

func (r *qpsReader) sense(f [][]byte) error {
	maximize := isOneOf(f[0], "max", "maximize", "maximise")
	if len(f) != 1 || !maximize && !isOneOf(f[0], "min", "minimize", "minimise") {
		return fmt.Errorf("OBJSENSE is %.40q, not MIN or MAX", bytes.Join(f, []byte(" ")))
	}
	r.Maximize, r.hasSense = maximize, true
	return nil
}

// parseBound is parseNumber for a bound or a right-hand side.
func parseBound(b []byte) (float64, error) {
	v, err := parseNumber(b)
	if math.Abs(v) >= qpsInfinity {
		v = math.Copysign(math.Inf(1), v)
	}
	return v, err
}

// addVariable adds one with no cost and the default bounds.
func (r *qpsReader) addVariable(name []byte) (j int, err error) {
	for _, v := range []*[]float64{&r.C, &r.Lower, &r.Upper} {
		if *v, err = grow(*v, 1); err != nil {
			return 0, err
		}
	}
	r.C, r.Lower, r.Upper = append(r.C, 0), append(r.Lower, 0), append(r.Upper, math.Inf(1))
	r.hasLower = append(r.hasLower, false)
	return len(r.C) - 1, r.columns.add(name)
}

// bound reads "type [set] variable [value]".
func (r *qpsReader) bound(f [][]byte) error {
	var kind [2]byte
	if len(f[0]) == len(kind) {
		kind = [2]byte{f[0][0] &^ ' ', f[0][1] &^ ' '} // in upper case
	}
	rest, hasValue := f[1:], true
	switch string(kind[:]) {
	case "LO", "UP", "FX":
	case "FR", "MI", "PL":
		hasValue = len(rest) > 2 // some writers add one, which means nothing
	case "BV", "LI", "UI":
		return fmt.Errorf("bound type %s declares an integer variable: %w", f[0], errOnlyContinuous)
	case "SC", "SI":
		return fmt.Errorf("bound type %s declares a semi-continuous or semi-integer variable: %w", f[0], errOnlyContinuous)
	default:
		return fmt.Errorf("unknown bound type %.40q", f[0])
	}
	j, v, err := r.boundTarget(rest, hasValue)
	if err != nil {
		return err
	}
	switch string(kind[:]) {
	case "LO":
		r.Lower[j], r.hasLower[j] = v, true
	case "UP":
		r.Upper[j] = v
	case "FX":
		r.Lower[j], r.Upper[j], r.hasLower[j] = v, v, true
	case "FR":
		r.Lower[j], r.Upper[j] = math.Inf(-1), math.Inf(1)
		r.hasLower[j] = true
	case "MI":
		r.Lower[j], r.hasLower[j] = math.Inf(-1), true
	case "PL":
		r.Upper[j] = math.Inf(1)
	}
	return nil
}

// boundTarget reads "[set] variable [value]".
func (r *qpsReader) boundTarget(f [][]byte, hasValue bool) (j int, v float64, err error) {
	if hasValue {
		if v, err = parseBound(f[len(f)-1]); err != nil {
			return 0, 0, fmt.Errorf("the value of a bound: %w", err)
		}
		f = f[:len(f)-1]
	}
	if len(f) != 1 && len(f) != 2 {
		return 0, 0, errors.New("a line of BOUNDS holds a type, the name of the set, a variable and a value")
	}
	// A line that lacks a field must not make a variable of the set or the value.
	name, set := f[len(f)-1], r.sets[boundsSection]
	if r.allowUnlisted && (bytes.Equal(name, set) || len(f) == 2 && !bytes.Equal(f[0], set) && r.columns.find(f[0]) >= 0) {
		return 0, 0, fmt.Errorf("%.40q is not listed under COLUMNS, and the line seems to lack a field", name)
	}
	if j, err = r.variable(name); err == nil && len(f) == 2 {
		err = r.oneSet(f[0])
	}
	return j, v, err
}

// hessianEntry reads "variable variable value [variable value]".
func (r *qpsReader) hessianEntry(f [][]byte) error {
	if len(f) != 3 && len(f) != 5 {
		return fmt.Errorf("a line of %s holds two variables and a value", r.heading)
	}
	var found [2]entry
	pairs := found[:len(f)/2]
	for k := range pairs { // before a name can add a variable
		var err error
		if pairs[k].value, err = parseFinite(f[2+2*k]); err != nil {
			return err
		}
	}
	i, err := r.variable(f[0])
	for k := 0; k < len(pairs) && err == nil; k++ {
		pairs[k].col, err = r.variable(f[1+2*k])
	}
	if err != nil {
		return err
	}
	if len(r.H.Value)+len(pairs) > cap(r.H.Value) {
		if err := r.H.reserve(len(pairs)); err != nil {
			return err
		}
	}
	for _, e := range pairs {
		r.H.add(i, e.col, e.value)
	}
	return nil
}

// errUnlisted reports a variable that has not been seen, unless allowUnlisted is set.
var errUnlisted = errors.New("a variable is not listed under COLUMNS")

func (r *qpsReader) variable(name []byte) (int, error) {
	if j := r.columns.find(name); j >= 0 {
		return j, nil
	}
	if !r.allowUnlisted {
		return 0, errUnlisted
	}
	j, err := r.addVariable(name)
	if err == nil {
		r.late = append(r.late, r.columns.names[j])
	}
	return j, err
}
