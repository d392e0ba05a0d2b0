package neon

import (
	"errors"
	"fmt"
	"slices"
)

// A Register is a general or a vector register, whose number is assigned last.
type Register struct {
	vector bool
	number int
}

// General returns a new register for an integer or an address.
func General() *Register { return new(Register) }

// Vector returns a new register of 16 bytes.
func Vector() *Register { return &Register{vector: true} }

// Asm returns the register's name.
func (r *Register) Asm() string {
	if r.vector {
		return fmt.Sprint("V", r.number)
	}
	return fmt.Sprint("R", r.number)
}

// reserved reports whether the linker, the platform or Go's runtime owns a register.
func (r *Register) reserved() bool {
	return !r.vector && (16 <= r.number && r.number <= 18 || r.number >= 26)
}

// allocate assigns registers by linear scan (Poletto and Sarkar, 1999).
func allocate(code []instruction) error {
	first, last := lifetimes(code)
	var live []*Register
	for at, in := range code {
		live = slices.DeleteFunc(live, func(r *Register) bool { return last[r] < at })
		for _, r := range in.registers {
			if first[r] != at || slices.Contains(live, r) {
				continue
			}
			for r.reserved() || slices.ContainsFunc(live, func(other *Register) bool { return *other == *r }) {
				if r.number++; r.number == 32 {
					return errors.New("too many values are live at once")
				}
			}
			live = append(live, r)
		}
	}
	return nil
}

// lifetimes returns the first and the last instruction that needs each register.
// A loop needs to its end whatever it takes from before its start.
func lifetimes(code []instruction) (first, last map[*Register]int) {
	first, last = map[*Register]int{}, map[*Register]int{}
	labels := map[string]int{}
	for at, in := range code {
		for _, r := range in.registers {
			if _, seen := first[r]; !seen {
				first[r] = at
			}
			last[r] = at
		}
		if in.label != "" {
			labels[in.label] = at
		}
		if start, backward := labels[in.target]; backward {
			for r := range first {
				if first[r] < start && start < last[r] {
					last[r] = at
				}
			}
		}
	}
	return first, last
}
