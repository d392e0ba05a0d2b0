package kernel

import (
	"testing"

	"github.com/carom/carom/internal/compute/team"
)

// The symmetry test takes negative seeds, and is blind if they give one vector.
func TestNoiseDiffersForEverySeed(t *testing.T) {
	space, seen := NewSpace(team.New(1), 1), map[float64]int{}
	for seed := -3; seed <= 3; seed++ {
		v := []float64{0}
		space.Noise(v, seed)
		if other, ok := seen[v[0]]; ok {
			t.Errorf("the seeds %d and %d both give %v", other, seed, v[0])
		}
		seen[v[0]] = seed
	}
}
