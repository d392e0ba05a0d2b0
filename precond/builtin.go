package precond

import (
	"fmt"

	"github.com/carom/carom/internal/operators/linop"
)

// builtin is the front of every built-in preconditioner. It checks the shift,
// and carries the method behind it from one H to the next.
type builtin struct {
	kind    Kind
	h       *linop.Bound
	current Preconditioner
	failed  error // of the last Follow
	shift   []float64
	zero    []float64 // stands for a nil shift
}

// A follower is a method that can keep its analysis for another H.
type follower interface {
	// follow reports whether it took h, which needs the pattern of the H before.
	follow(h *linop.Bound) bool
}

// followed reports whether p could be moved to h with its analysis.
func followed(p Preconditioner, h *linop.Bound) bool {
	f, ok := p.(follower)
	return ok && f.follow(h)
}

func (b *builtin) Follow(h *linop.Bound) {
	if b.h = h; b.failed == nil && followed(b.current, h) {
		return
	}
	b.current = nil // its memory can serve the next
	if b.current, b.failed = b.kind.build(h); b.failed != nil {
		b.current, b.failed = newJacobi(h), fmt.Errorf("%v: %w", b.kind, b.failed)
	}
}

func (b *builtin) Update(shift []float64) error {
	if shift == nil {
		if b.zero == nil {
			b.zero = make([]float64, b.h.Dim())
		}
		shift = b.zero
	}
	if len(shift) != b.h.Dim() {
		return fmt.Errorf("precond: len(shift) = %d, but H has %d variables", len(shift), b.h.Dim())
	}
	b.shift = shift
	if err := b.current.Update(shift); err != nil {
		return err
	}
	return b.failed
}

func (b *builtin) Apply(dst, r []float64) { b.current.Apply(dst, r) }

func (b *builtin) Precondition(dst, r []float64, largest float64) float64 {
	return b.h.Precondition(b.current, dst, r, b.shift, largest)
}

func (b *builtin) Definite() bool {
	f, ok := b.current.(linop.Factoriser)
	return ok && f.Definite()
}

func (b *builtin) NegativeCurvature(dst []float64) bool {
	f, ok := b.current.(linop.Factoriser)
	return ok && f.NegativeCurvature(dst)
}

func (b *builtin) Multilevel() bool {
	m, ok := b.current.(linop.Multilevel)
	return ok && m.Multilevel()
}

func (b *builtin) Single() linop.Single {
	if m, ok := b.current.(linop.Narrower); ok {
		return m.Single()
	}
	return nil
}
