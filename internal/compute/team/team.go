// Package team runs loops on several cores, and holds the one reduction point
// through which every sum and maximum over the unknowns passes.
package team

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

const (
	// minWork is the least work, in vector elements, that is worth sharing:
	// about ten microseconds, against one for a hand-over.
	minWork = 1 << 15

	// spins is how often an idle goroutine polls before it sleeps. Loops
	// follow one another within microseconds, and waking a sleeper takes tens.
	spins = 1 << 16
)

// A Job processes items lo to hi-1. Calls that overlap in time have different
// values of part, all below the team's Size, so part can index scratch space.
//
// A Job stored in a field, such as a method value bound during set-up, runs
// without allocating. A fresh closure costs one allocation.
type Job func(part, lo, hi int)

// A Team shares loops among a fixed number of threads. Between Begin and End
// it keeps its workers; at other times each loop starts and joins its own.
//
// One goroutine drives a Team, and a Job must not start another loop on it.
type Team struct {
	size   int
	ctx    context.Context // non-nil between Begin and End
	parent *Team           // whose cancellation counts outside a span

	job      Job
	items    int
	parts    int
	waiting  atomic.Int64 // parts that nobody has claimed
	running  atomic.Int64 // parts that are not finished
	stopping atomic.Bool
	panicked atomic.Pointer[error] // the first panic of a part
	wake     chan struct{}
	done     chan struct{}
	workers  *errgroup.Group // nil until a loop needs them

	reduction
	net      Network
	messages []message
	ended    error // of the span, as the ranks have agreed
}

// New returns a team of the given size, or of GOMAXPROCS if size is not positive.
func New(size int) *Team {
	if size <= 0 {
		size = runtime.GOMAXPROCS(0)
	}
	t := &Team{size: size, wake: make(chan struct{}, size), done: make(chan struct{}, 1)}
	t.fill = t.fillPartials
	return t
}

// Fork returns a team of t's size and network that another goroutine may drive
// while t's driver waits. Outside a span of its own, it is cancelled when t is.
func (t *Team) Fork() *Team {
	fork := New(t.size).On(t.net)
	fork.parent = t
	return fork
}

// Size returns the number of threads.
func (t *Team) Size() int { return t.size }

// Begin opens a span of work that ctx may cancel. End must follow.
func (t *Team) Begin(ctx context.Context) { t.ctx, t.ended = ctx, nil }

// Enter opens a span unless one is open, and reports whether it did.
func (t *Team) Enter(ctx context.Context) bool {
	if t.ctx != nil {
		return false
	}
	t.Begin(ctx)
	return true
}

// End closes the span and joins the workers.
func (t *Team) End() {
	t.ctx = nil
	t.dismiss()
}

// Err reports whether the current span is cancelled. Jobs may call it. On a
// network it changes only in a reduction, and alike on all ranks.
func (t *Team) Err() error {
	if t.ctx == nil {
		if t.parent != nil {
			return t.parent.Err()
		}
		return nil
	}
	if t.net != nil {
		return t.ended
	}
	return t.ctx.Err()
}

// For runs job over n items, split into at most Size contiguous ranges, and
// waits for it. An item costs about as much as cost vector elements; a cheap
// loop runs on the calling goroutine alone. A panic in any part is raised on
// the calling goroutine, where it can be recovered.
func (t *Team) For(n, cost int, job Job) {
	parts := min(t.size, n, n*cost/(minWork/2))
	if parts < 2 {
		if n > 0 {
			job(0, 0, n)
		}
		return
	}
	t.job, t.items, t.parts = job, n, parts
	t.running.Store(int64(parts))
	t.waiting.Store(int64(parts))
	t.summon(parts - 1)
	t.claim()
	t.await()
	if t.ctx == nil {
		t.dismiss()
	}
	if t.panicked.Load() != nil {
		panic(*t.panicked.Swap(nil))
	}
}

// summon starts the workers if need be, and wakes count of them.
func (t *Team) summon(count int) {
	if t.workers == nil {
		t.workers = new(errgroup.Group)
		t.stopping.Store(false)
		work := t.work // bound once, since each binding allocates
		for range t.size - 1 {
			t.workers.Go(work)
		}
	}
	for range count {
		signal(t.wake)
	}
}

func (t *Team) dismiss() {
	if t.workers == nil {
		return
	}
	t.stopping.Store(true)
	for range t.size {
		signal(t.wake)
	}
	_ = t.workers.Wait() // work returns no error
	t.workers = nil
}

func (t *Team) work() error {
	for idle := 0; !t.stopping.Load(); idle++ {
		if t.claim() {
			idle = 0
		} else if idle > spins {
			<-t.wake
			idle = 0
		}
	}
	return nil
}

// claim runs parts until none is waiting, and reports whether it ran any. The
// driver claims too, so a worker that is slow to wake delays nothing.
func (t *Team) claim() (ran bool) {
	for {
		left := t.waiting.Load()
		if left == 0 {
			return ran
		}
		if !t.waiting.CompareAndSwap(left, left-1) {
			continue
		}
		t.runPart(t.parts - int(left))
		if t.running.Add(-1) == 0 {
			signal(t.done)
		}
		ran = true
	}
}

func (t *Team) runPart(part int) {
	defer func() {
		if value := recover(); value != nil {
			err := fmt.Errorf("%v\n\n%s", value, debug.Stack())
			t.panicked.CompareAndSwap(nil, &err)
		}
	}()
	t.job(part, t.items*part/t.parts, t.items*(part+1)/t.parts)
}

func (t *Team) await() {
	for idle := 0; t.running.Load() != 0; idle++ {
		if idle > spins {
			<-t.done
		}
	}
}

// signal leaves a token in c unless it is full. Receivers check their
// condition again, so a stale token is harmless.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

type contextKey struct{}

// NewContext returns a context that carries t to code behind a public interface.
func NewContext(ctx context.Context, t *Team) context.Context {
	return context.WithValue(ctx, contextKey{}, t)
}

// FromContext returns the team that ctx carries, or a new one on all cores.
func FromContext(ctx context.Context) *Team {
	if t, ok := ctx.Value(contextKey{}).(*Team); ok {
		return t
	}
	return New(0)
}
