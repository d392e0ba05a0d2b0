package precond

import "github.com/carom/carom/internal/solvers/ichol"

func newIncomplete(f *facts) (Preconditioner, error) {
	if err := f.assemble(); err != nil {
		return nil, err
	}
	return ichol.New(f.h.Space.Team, f.matrix)
}
