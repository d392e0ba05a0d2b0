package newton

import "github.com/carom/carom/internal/compute/kernel"

// pastValues caps the memory of a history, at 64 MB.
const pastValues = 1 << 23

// A history holds the first directions of one run of CGLS. They stay conjugate
// to later ones only in exact arithmetic, and an ill-conditioned A then takes
// many times n iterations. Once a run has shown that, later ones keep a history.
type history struct {
	space  *kernel.Space
	wanted bool
	steps  []pastStep
}

// A pastStep is a direction p, and the fall in the residual along it, which is a multiple of Hp.
type pastStep struct {
	p, fall []float64
	energy  float64 // pᵀfall, or zero while fall still holds the residual before the step
}

// conjugate takes the past directions out of p, and remembers it. The residual is r.
func (h *history) conjugate(p, r []float64) {
	space := h.space
	for k := range h.steps {
		step := &h.steps[k]
		if step.energy == 0 {
			space.Combine(step.fall, step.fall, r, 1, -1)
			step.energy = space.Dot(step.p, step.fall)
		}
		if step.energy > 0 {
			space.Combine(p, p, step.p, 1, -space.Dot(p, step.fall)/step.energy)
		}
	}
	if n := space.Len(); h.wanted && len(h.steps) < min(n, pastValues/(2*n)) {
		step := pastStep{p: space.Borrow(), fall: space.Borrow()}
		copy(step.p, p)
		copy(step.fall, r)
		h.steps = append(h.steps, step)
	}
}

func (h *history) forget() {
	for _, step := range h.steps {
		h.space.Return(step.p, step.fall)
	}
	h.steps = h.steps[:0]
}
