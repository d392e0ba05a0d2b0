package rect

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// CheckAdjoint compares yᵀ(Ax) with xᵀ(Aᵀy) for random x and y, at the cost of
// two products. If they differ by more than tol times their typical size, it
// finds an entry to blame. It also refuses products that are not finite. Our
// own operators pass at no cost.
func (b *Bound) CheckAdjoint(tol float64) error {
	if !b.form.foreign() {
		return nil
	}
	domain, image := kernel.NewSpace(b.team, b.cols), kernel.NewSpace(b.team, b.rows)
	x, aty, y, ax := domain.Borrow(), domain.Borrow(), image.Borrow(), image.Borrow()
	domain.Noise(x, -1)
	image.Noise(y, -2)
	gap := func() float64 {
		b.Apply(ax, x)
		b.ApplyTranspose(aty, y)
		return image.Dot(y, ax) - domain.Dot(x, aty)
	}
	whole := gap()
	if err := CheckFinite("Apply", ax); err != nil {
		return err
	}
	if err := CheckFinite("ApplyTranspose", aty); err != nil {
		return err
	}
	if !(math.Abs(whole) > tol*max(floats.Norm(ax, 2), floats.Norm(aty, 2))) {
		return nil
	}
	i, j := linop.Bisect(y, x, whole, gap)
	if gap(); ax[i] == aty[j] {
		return errors.New("the operator A is not linear: yᵀ(Ax) and xᵀ(Aᵀy) differ for random x and y, but not for unit vectors")
	}
	return fmt.Errorf("A.ApplyTranspose is not the transpose of A.Apply: it gives A[%d, %d] = %v, but Apply gives %v", i, j, aty[j], ax[i])
}

// Watch makes later products set *fault, if that is nil, when a user's code
// returns a value that is not finite for a vector of moderate size.
func (b *Bound) Watch(fault *error) {
	if b.form.foreign() {
		b.fault = fault
	}
}

func (b *Bound) inspect(method string, dst, x []float64) {
	if b.fault == nil || *b.fault != nil {
		return
	}
	// A sum is a quick way to see that all is well, and a huge x may simply have overflowed.
	if sum := floats.Sum(dst); !finite.Is(sum) && floats.Norm(x, 1) < 1e150 {
		*b.fault = CheckFinite(method, dst)
	}
}

// CheckFinite returns an error unless dst, which the named method of A computed
// from a vector of moderate size, is finite.
func CheckFinite(method string, dst []float64) error {
	if i := finite.FirstNot(dst); i >= 0 {
		return fmt.Errorf("A.%s returned dst[%d] = %v for a finite vector", method, i, dst[i])
	}
	return nil
}
