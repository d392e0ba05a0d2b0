//go:build !(amd64 || arm64) || purego

package block

// vectorised selects the assembly kernels. Only tests change it.
var vectorised = false

func (*Sweep) runVectorised(_, _ int) bool { return false }

func (*accumulator) addVectorised([]float64, int, []int32, []float64, int) bool { return false }

func (*Matrix) mulVectorised(_, _ []float64, _ int) bool { return false }

func (Products) addVectorised(*Dense, []int32, *Dense, []float64, []int32) bool { return false }
