package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/carom/carom/internal/compute/team"
)

// A twin calls one kernel on arguments that it draws.
type twin struct {
	name string
	call func(*arguments)
}

// arguments draws the same values for the same seed, and remembers what it
// handed out, so that two versions of a kernel can be compared.
type arguments struct {
	rng     *rand.Rand
	n       int
	special bool // draw ties, infinities and NaN, which reach the branches
	twin    bool // call the kernel's twin
	read    []func() []float64
	results []float64
}

func (a *arguments) scalar() float64 {
	if a.special {
		return []float64{0, 0, 1, 1, -1, 0.5, 3, -7, math.Inf(1), math.Inf(-1), math.NaN()}[a.rng.IntN(11)]
	}
	return a.rng.NormFloat64()
}

// vector returns a slice at an odd alignment, between guards that are compared too.
func vector[T Float](a *arguments, perElement int) []T {
	const guard = 40
	all := make([]T, a.n*perElement+2*guard)
	for i := range all {
		all[i] = T(a.scalar())
	}
	a.read = append(a.read, func() []float64 {
		wide := make([]float64, len(all))
		for i, v := range all {
			wide[i] = float64(v)
		}
		return wide
	})
	return all[guard-a.rng.IntN(16):][:a.n*perElement]
}

func (a *arguments) record(results ...float64) { a.results = results }

func either[F any](a *arguments, kernel, twin F) F {
	if a.twin {
		return twin
	}
	return kernel
}

// rounded keeps the compiler from fusing a product with the sum that takes it.
//
//go:noinline
func rounded[T Float](product T) T { return product }

func using(set instructionSet, f func()) {
	defer func(old instructionSet) { instructions = old }(instructions)
	instructions = set
	f()
}

func near(a, b, tol float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= tol*(1+math.Abs(a))
}

func compare(t *testing.T, tw twin, set instructionSet, n int, special bool) {
	var runs [2]*arguments
	for k := range runs {
		runs[k] = &arguments{rng: rand.New(rand.NewPCG(uint64(n), 1)), n: n, special: special, twin: k == 0}
		using(set, func() { tw.call(runs[k]) })
	}
	for v := range runs[0].read {
		want, got := runs[0].read[v](), runs[1].read[v]()
		for i := range want {
			if !near(want[i], got[i], 0) {
				t.Fatalf("%s in %v, n = %d: element %d of vector %d is %v, want %v", tw.name, set, n, i, v, got[i], want[i])
			}
		}
	}
	for k, want := range runs[0].results {
		if got := runs[1].results[k]; !near(want, got, 1e-10) { // sums are taken in another order
			t.Fatalf("%s in %v, n = %d: result %d is %v, want %v", tw.name, set, n, k, got, want)
		}
	}
}

func TestAssemblyMatchesGo(t *testing.T) {
	if instructions == portable {
		t.Skip("no assembly in this build")
	}
	// These leave every tail of the widest loop, and take up to four of its rounds.
	lengths := []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 17, 26, 27, 28, 29, 46, 64, 69}
	for set := portable + 1; set <= instructions; set++ {
		for _, tw := range twins {
			for _, n := range lengths {
				compare(t, tw, set, n, false)
				compare(t, tw, set, n, true)
			}
		}
	}
}

func TestSumMatchesDefinition(t *testing.T) {
	for set := portable; set <= instructions; set++ {
		using(set, func() {
			testSum[float32](t, 1e-5)
			testSum[float64](t, 1e-14)
		})
	}
}

func testSum[T Float](t *testing.T, tol float64) {
	const at = 3
	for n := range 300 {
		a := &arguments{rng: rand.New(rand.NewPCG(uint64(n), 2)), n: n + at}
		var s Sum[T]
		dst := vector[T](a, 1)
		want := a.read[0]()
		first := len(want) - cap(dst)
		clear(want[first : first+n])
		for k := range n % 7 {
			x, w := vector[T](a, 1), vector[T](a, 1)
			if k%2 == 0 {
				s.AddProduct(w, x)
			} else {
				s.Add(2.5, x)
				for i := range w {
					w[i] = 2.5
				}
			}
			for i := range n {
				want[first+i] += float64(w[at+i]) * float64(x[at+i])
			}
		}
		s.Eval(dst[:n], at)
		for i, got := range a.read[0]() {
			if !near(want[i], got, tol) {
				t.Fatalf("%v, n = %d: element %d is %v, want %v", instructions, n, i-first, got, want[i])
			}
		}
	}
}

func TestSpaceGivesSameBitsOnAnyTeam(t *testing.T) {
	const n = 25*Block + 17
	x := make([]float64, n)
	var first float64
	for threads := 1; threads <= 4; threads++ {
		s := NewSpace(team.New(threads), n)
		s.Noise(x, 7)
		var want float64
		for _, v := range x {
			want += 3 * v
		}
		got := s.Dot(x, s.Tile(3))
		if threads == 1 {
			first = got
		}
		if got != first || !near(want, got, 1e-9) {
			t.Errorf("%d threads: %v, one thread %v, plain loop %v", threads, got, first, want)
		}
	}
}

func TestBounceIsTheReflectiveTransformation(t *testing.T) {
	inf := math.Inf(1)
	for y := -9.25; y < 9; y += 0.5 {
		w := math.Mod(math.Abs(y), 2) // Figure 4 of the paper
		for _, tc := range [][3]float64{{0, 1, min(w, 2-w)}, {0, inf, math.Abs(y)}, {-inf, 1, min(y, 2-y)}, {-inf, inf, y}} {
			if got := bounce(y, tc[0], tc[1]); got != tc[2] {
				t.Errorf("R(%v) on [%v, %v] = %v, want %v", y, tc[0], tc[1], got, tc[2])
			}
		}
	}
}

func ExampleSum() {
	x := []float64{0, 1, 4, 9, 16}
	var second Sum[float64]
	second.Add(1, x)
	second.Add(-2, x[1:])
	second.Add(1, x[2:])
	dst := make([]float64, 3)
	second.Eval(dst, 0)
	fmt.Println(dst)
	// Output: [2 2 2]
}
