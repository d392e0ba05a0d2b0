package kernel

type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
)

// instructions selects the version of every kernel. Only tests change it.
var instructions = bestInstructions()

func (s instructionSet) String() string {
	return [...]string{portable: "Go", avx2: "AVX2", avx512: "AVX-512"}[s]
}

// Instructions names the version of the kernels in use.
func Instructions() string { return instructions.String() }
