// Package testkit makes tests give the same verdict on every run, however busy
// the machine.
package testkit

import (
	"flag"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Check tests a property on the same cases in every run. The flag -rapid.seed
// or the variable RAPID_SEED picks others.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" { // 0 asks for a random one
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// Allocs returns how many allocations f makes in every call after its first.
//
// The count covers the whole process, and the runtime adds to it now and then:
// a record when a goroutine first sleeps, for one. So this is the fewest in
// several calls, where a mean would depend on the scheduler.
func Allocs(f func()) int {
	const calls = 10 // more than a test has goroutines
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	f()
	var before, after runtime.MemStats
	fewest := math.MaxInt
	for k := 0; k < calls && fewest > 0; k++ {
		runtime.ReadMemStats(&before)
		f()
		runtime.ReadMemStats(&after)
		fewest = min(fewest, int(after.Mallocs-before.Mallocs))
	}
	return fewest
}

// Seeds yields count seeded generators, or a tenth as many in a short run, with their
// numbers. They are the same in every run. As with Check, RAPID_SEED picks others;
// CAROM_CASES multiplies their number.
func Seeds(count int) iter.Seq2[int, *rand.Rand] {
	stream, _ := strconv.ParseUint(os.Getenv("RAPID_SEED"), 10, 64)
	if factor, err := strconv.Atoi(os.Getenv("CAROM_CASES")); err == nil {
		count *= factor
	}
	if testing.Short() {
		count = (count + 9) / 10
	}
	return func(yield func(int, *rand.Rand) bool) {
		for k := range count {
			if !yield(k, rand.New(rand.NewPCG(uint64(k), stream))) {
				return
			}
		}
	}
}
