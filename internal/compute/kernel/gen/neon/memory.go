package neon

// move returns the mnemonic that moves 4, 8 or 16 bytes.
func move(bytes int) string { return map[int]string{4: "FMOVS", 8: "FMOVD", 16: "FMOVQ"}[bytes] }

// Load returns a vector whose first 4, 8, 12 or 16 bytes are those at an offset
// from base, and whose others are zero.
func (f *Function) Load(bytes int, base *Register, offset int) *Register {
	if bytes == 12 {
		v := f.Load(8, base, offset)
		f.Emit("VMOV V%d.S[0], V%d.S[2]", f.Load(4, base, offset+8), v)
		return v
	}
	v := Vector()
	f.Emit("%s %d(R%d), F%d", move(bytes), offset, base, v)
	return v
}

// Store is the inverse of Load.
func (f *Function) Store(v *Register, bytes int, base *Register, offset int) {
	if bytes == 12 {
		third := Vector()
		f.Emit("VDUP V%d.S[2], V%d.S4", v, third)
		f.Store(v, 8, base, offset)
		f.Store(third, 4, base, offset+8)
		return
	}
	f.Emit("%s F%d, %d(R%d)", move(bytes), v, offset, base)
}

// A Run is adjacent floats, in as many vectors as they need.
type Run []*Register

// ZeroRun returns a run of n zeros.
func (f *Function) ZeroRun(n int) (run Run) {
	for at := 0; at < n*f.Size; at += Width {
		run = append(run, f.Zero())
	}
	return run
}

// LoadRun reads n floats, from float first after base on, and nothing beyond them.
func (f *Function) LoadRun(n int, base *Register, first int) (run Run) {
	for at := 0; at < n*f.Size; at += Width {
		run = append(run, f.Load(min(Width, n*f.Size-at), base, first*f.Size+at))
	}
	return run
}

// StoreRun is the inverse of LoadRun.
func (f *Function) StoreRun(run Run, n int, base *Register, first int) {
	for i, v := range run {
		f.Store(v, min(Width, n*f.Size-i*Width), base, first*f.Size+i*Width)
	}
}

// Each emits Into for each vector of the runs.
func (f *Function) Each(dst Run, o Op, x, y Run) {
	for i := range dst {
		f.Into(dst[i], o, x[i], y[i])
	}
}

// Scaled emits dst ± x·y[k], by MulAdd or MulSub.
func (f *Function) Scaled(dst Run, o Op, x, y Run, k int) {
	for i := range dst {
		f.ByLane(dst[i], o, x[i], y[k/f.Lanes()], k%f.Lanes())
	}
}

// Total returns the sum of a run in its first lane.
func (f *Function) Total(run Run) *Register {
	total := run[0]
	for _, v := range run[1:] {
		total = f.Apply(Add, total, v)
	}
	return f.Fold(AddPairs, total)
}
