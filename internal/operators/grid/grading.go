package grid

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/team"
)

// On a graded mesh, cells are stretched one way in some places and another way
// elsewhere, so no axis is strong throughout. But along each axis a the strength
// is 1/hₐ², which depends on the position along that axis alone. Each level
// removes only the nodes where it is near its greatest, that is, the thinnest
// cells. A cell is then never coarsened along a weak direction, and Jacobi's
// method remains a good smoother.
const (
	// gradedRange is the ratio of strengths along an axis from which it counts as graded.
	gradedRange = 8
	// gradedWeak is weakAxis for such a grid. It is lower since that makes the
	// levels shrink faster, which saves more than the extra cycles cost.
	gradedWeak = 0.125
	// explained is the share of the variance of the rows' anisotropy that grading must
	// account for. Random coefficients are anisotropic too, but with no such pattern.
	explained = 0.8
	// maxGraded is the most levels that may be graded. Each doubles the thinnest cell.
	maxGraded = 24
	// slabSamples is the number of rows that stand for a position along an axis.
	slabSamples = 16
)

// anisotropy returns the logarithm of each axis's strength, less their mean. It
// fails unless each of the axes couples the node.
func anisotropy(rows *[3]collapsed, axes []int) (logs [3]float64, ok bool) {
	var mean float64
	for _, a := range axes {
		logs[a] = math.Log(rows[a].strength())
		mean += logs[a] / float64(len(axes))
	}
	for _, a := range axes {
		logs[a] = exact(logs[a] - mean)
	}
	return logs, finite.Is(mean)
}

// gradedPlans returns the plans for a graded grid, and none for any other.
func (s *survey) gradedPlans(rows [][3]collapsed, strength [3]float64) (plans [3]*plan) {
	var axes []int
	for a := range strength {
		if strength[a] > 0 || s.pad[a] > 0 && s.n[a] > 1 {
			axes = append(axes, a)
		}
	}
	if len(axes) < 2 || s.level >= maxGraded || !s.varies(rows, axes) {
		return plans
	}
	profiles := s.profiles(axes)
	top, graded := math.Inf(-1), false
	for _, a := range axes {
		top = max(top, slices.Max(profiles[a]))
		graded = graded || slices.Max(profiles[a])-slices.Min(profiles[a]) > math.Log(gradedRange)
	}
	if !graded || !s.explains(profiles, rows, axes) {
		return plans
	}
	for _, a := range axes {
		p := s.linearPlan(a)
		p.lead, p.strong = min(p.lead, 1), make([]bool, s.n[a])
		for i, v := range profiles[a] {
			p.strong[i] = v >= top+math.Log(gradedWeak)
		}
		if slices.ContainsFunc(p.zones(s.n[a]), func(z zone) bool { return z.kind == paired }) {
			plans[a] = p
		}
	}
	return plans
}

// varies reports whether the sampled rows differ enough in their anisotropy for
// an axis to be graded. Most grids stop here.
func (s *survey) varies(rows [][3]collapsed, axes []int) bool {
	var most team.Values // of the ratio of each axis's strength to the next one's, and of its inverse
	for k := range rows {
		for i, a := range axes {
			if ratio := rows[k][a].strength() / rows[k][axes[(i+1)%len(axes)]].strength(); ratio > 0 && !math.IsInf(ratio, 1) {
				most[a], most[3+a] = max(most[a], ratio), max(most[3+a], 1/ratio)
			}
		}
	}
	most = s.team.AllReduce(">>>>>>", most)
	return slices.ContainsFunc(axes, func(a int) bool { return most[a]*most[3+a] > gradedRange })
}

// profiles returns the logarithm of the strength at each position along each of
// the axes, up to one constant. Boundary rows take the value of the nearest inner one.
func (s *survey) profiles(axes []int) (profiles [3][]float64) {
	count := float64(len(axes))
	for _, a := range axes {
		n, edge := s.n[a], min(s.pad[a], (s.n[a]-1)/2)
		sums := make([]float64, 2*n) // and counts
		for i := range n {
			for k := range min(slabSamples, s.nodes()/n) {
				node := s.sample(k)
				node[a] = min(max(i, edge), n-1-edge)
				rows := s.at(node)
				if logs, ok := anisotropy(&rows, axes); ok {
					sums[i] += logs[a]
					sums[n+i]++
				}
			}
		}
		s.addOverRanks(sums)
		// The lines of the sample cross the other axes where their own samples lie.
		var mean, lines float64
		for k := range min(slabSamples, s.nodes()/n) {
			if i := s.sample(k)[a]; sums[n+i] > 0 {
				mean, lines = mean+sums[i]/sums[n+i], lines+1
			}
		}
		mean /= max(lines, 1)
		profiles[a] = slices.Repeat([]float64{mean}, n)
		for i := range n {
			if sums[n+i] > 0 { // the mean over the axes took a share of the variation with it
				profiles[a][i] += (sums[i]/sums[n+i] - mean) * count / (count - 1)
			}
		}
	}
	return profiles
}

// explains reports whether the profiles predict the anisotropy of the sampled rows.
func (s *survey) explains(profiles [3][]float64, rows [][3]collapsed, axes []int) bool {
	var total team.Values // the sums for each axis; the count, the squares and the squared errors
	for k := range rows {
		logs, ok := anisotropy(&rows[k], axes)
		if !ok {
			continue
		}
		node, mean := s.sample(k), 0.0
		for _, a := range axes {
			mean += profiles[a][node[a]] / float64(len(axes))
		}
		total[3]++
		for _, a := range axes {
			miss := logs[a] - (profiles[a][node[a]] - mean)
			total[a] += logs[a]
			total[4] += exact(logs[a] * logs[a])
			total[5] += exact(miss * miss)
		}
	}
	total = s.team.AllReduce("++++++", total)
	variance := total[4] - (total[0]*total[0]+total[1]*total[1]+total[2]*total[2])/total[3]
	return total[5] < (1-explained)*variance
}
