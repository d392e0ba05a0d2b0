package kernel

import "math"

// greater and lesser are max and min as the processor has them: they return b
// if either argument is NaN.
func greater[T Float](a, b T) T {
	if a > b {
		return a
	}
	return b
}

func lesser[T Float](a, b T) T {
	if a < b {
		return a
	}
	return b
}

func abs[T Float](a T) T      { return T(math.Abs(float64(a))) }
func sqrt(a float64) float64  { return math.Sqrt(a) }
func floor(a float64) float64 { return math.Floor(a) }

// clamp returns the point of [l, u] nearest to x, and NaN for NaN.
func clamp(x, l, u float64) float64 {
	return lesser(u, greater(l, x))
}
