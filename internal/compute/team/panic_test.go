package team_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/carom/carom/internal/compute/team"
)

func TestPanicReachesTheDriver(t *testing.T) {
	const size, cost = 3, 1 << 20
	crew := team.New(size)
	crew.Begin(t.Context())
	defer crew.End()

	var together sync.WaitGroup // gives each part a goroutine of its own
	together.Add(size)
	func() {
		defer func() {
			if got := fmt.Sprint(recover()); !strings.Contains(got, "out of order") || !strings.Contains(got, "panic_test.go") {
				t.Errorf("recovered %q, want the value and the place of the panic", got)
			}
		}()
		crew.For(size, cost, func(_, _, _ int) {
			together.Done()
			together.Wait()
			panic("out of order")
		})
	}()

	var items atomic.Int64
	crew.For(size, cost, func(_, lo, hi int) { items.Add(int64(hi - lo)) })
	if items.Load() != size {
		t.Errorf("the next loop ran %d of %d items", items.Load(), size)
	}
}
