package kernel

// An instructionSet is a version of the kernels. Each processor numbers its own
// after portable, and one that runs a set runs all those before it.
type instructionSet int

const portable instructionSet = 0

// instructions selects the version of every kernel. Only tests change it.
var instructions = bestInstructions()

func (s instructionSet) String() string { return instructionNames[s] }

// Instructions names the version of the kernels in use.
func Instructions() string { return instructions.String() }
