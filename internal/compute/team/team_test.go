package team

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carom/carom/internal/testkit"
)

func TestForVisitsEachItemOnce(t *testing.T) {
	for _, size := range []int{1, 2, 3, 7} {
		for _, span := range []bool{false, true} {
			team := New(size)
			if span {
				team.Begin(t.Context())
			}
			for n := range 40 {
				visits := make([]int, n)
				busy := make([]atomic.Bool, size)
				team.For(n, minWork, func(part, lo, hi int) {
					if busy[part].Swap(true) {
						t.Errorf("part %d runs twice", part)
					}
					for i := lo; i < hi; i++ {
						visits[i]++
					}
				})
				for i, v := range visits {
					if v != 1 {
						t.Fatalf("size %d: item %d of %d visited %d times", size, i, n, v)
					}
				}
			}
			team.End()
		}
	}
}

func TestReduceGivesSameBitsOnAnySize(t *testing.T) {
	const pieces = 1000
	var want Values
	for i := range pieces {
		v := math.Sin(float64(i))
		want = Values{want[0] + v, max(want[1], v)}
	}
	for size := 1; size <= 5; size++ {
		got := New(size).Reduce(pieces, minWork, "+>", func(_, lo int, out []Values) {
			for i := range out {
				v := math.Sin(float64(lo + i))
				out[i] = Values{v, v}
			}
		})
		if got != want {
			t.Errorf("size %d: got %v, want %v", size, got, want)
		}
	}
}

func TestEndLeavesNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	team := New(4)
	ctx, cancel := context.WithCancel(t.Context())
	team.Begin(ctx)
	team.For(8, minWork, func(_, _, _ int) {})
	cancel()
	if team.Err() == nil {
		t.Error("Err does not report the cancellation")
	}
	team.End()
	// A joined goroutine is counted until it has unwound.
	for wait := 0; runtime.NumGoroutine() > before; wait++ {
		if wait == 5000 {
			t.Fatalf("%d goroutines, %d before", runtime.NumGoroutine(), before)
		}
		time.Sleep(time.Millisecond)
	}
}

func TestForDoesNotAllocate(t *testing.T) {
	team := New(2)
	team.Begin(t.Context())
	defer team.End()
	job := func(_, _, _ int) {}
	if n := testkit.Allocs(func() { team.For(8, minWork, job) }); n != 0 {
		t.Errorf("%v allocations per loop", n)
	}
}
