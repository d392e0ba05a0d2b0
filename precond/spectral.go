package precond

import "github.com/carom/carom/internal/operators/convolution"

// spectralCandidate is not a Kind, since it suits one type of operator and always wins there.
var spectralCandidate = candidate{
	name: "spectral",
	applies: func(f *facts) bool {
		_, ok := f.h.H.(*convolution.Operator)
		return ok
	},
	outright:      func(*facts) bool { return true },
	iteration:     func(f *facts) float64 { return 2 * f.plainIteration() },
	minIterations: multigridMinIterations,
	build: func(f *facts) (Preconditioner, error) {
		return convolution.NewSpectral(f.h.Space, f.h.H.(*convolution.Operator))
	},
}
