package kernel

import (
	"math"

	"github.com/carom/carom/internal/compute/team"
)

// Noise fills dst with pseudo-random numbers of magnitude 1 to 2 and either
// sign. Each depends only on its index and on the seed.
func (s *Space) Noise(dst []float64, seed int) {
	s.vectors[0], s.scalars[0] = dst, float64(seed)
	s.run("", noiseBlock)
}

// noiseBlock uses SplitMix64 (Steele, Lea and Flood, 2014), whose state is a counter.
func noiseBlock(s *Space, lo, hi int, _ *team.Values) {
	const golden = 0x9e3779b97f4a7c15
	// Processors differ in what a negative float64 becomes as a uint64.
	state := mix(uint64(int64(s.scalars[0]))) + uint64(s.first+lo)*golden
	for i := range s.vectors[0][lo:hi] {
		state += golden
		const one, exponent = 0x3ff << 52, 0x7ff << 52
		s.vectors[0][lo+i] = math.Float64frombits(mix(state)&^exponent | one)
	}
}

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
