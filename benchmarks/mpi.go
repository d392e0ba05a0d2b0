package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/compute/team/teamtest"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"mpi", "two ranks beside two threads, and the traffic between ranks", "docs/benchmarks-mpi.md", runMPI})
}

func runMPI(ctx context.Context, b *bench) error {
	return errors.Join(b.publishMachine(), compareRanks(ctx, b), countTraffic(ctx, b))
}

func compareRanks(ctx context.Context, b *bench) error {
	program := filepath.Join(b.scratch, "carom-mpi")
	if _, err := (command{args: []string{"go", "build", "-buildvcs=false", "-tags", "mpi", "-o", program, b.path("cmd/carom")}}).run(ctx); err != nil {
		return fmt.Errorf("the build needs Debian's libopenmpi-dev and openmpi-bin: %w", err)
	}
	t := newTable("Problem", "Two threads", "Two ranks", "Ratio", "One process's memory", "Largest rank's", "Share")
	for _, p := range []struct {
		name string
		m    int
	}{{"obstacle-b", pick(b, 4095, 63)}, {"obstacle-3d", pick(b, 255, 15)}} {
		args := []string{p.name, "--size", strconv.Itoa(p.m)}
		var runs [2]timing
		for range pick(b, 3, 1) { // in turn, so that both meet the same noise
			alone, err1 := b.timeCarom(ctx, append(args, "--threads", "2")...)
			launch := append([]string{"mpirun", "-n", "2", program, "solve", "--json", "--tol", accuracyText, "--threads", "1"}, args...)
			shared, err2 := b.fastestTiming(ctx, command{args: launch, env: mpiEnv}, true)
			if err := errors.Join(err1, err2); err != nil {
				return err
			}
			for k, f := range [2]timing{alone, shared} {
				if runs[k].Seconds == 0 || f.Seconds < runs[k].Seconds {
					runs[k] = f
				}
			}
		}
		alone, shared := runs[0], runs[1]
		t.add(fmt.Sprintf("%s, m = %d", p.name, p.m), seconds(alone.solveTime()), seconds(shared.solveTime()), ratio(shared.solveTime(), alone.solveTime()),
			mem.Format(alone.Bytes), mem.Format(shared.Bytes), figure(100*shared.Bytes/alone.Bytes)+"%")
	}
	return b.publish("mpi-ranks", t.String())
}

// A meter is a rank that counts what it sends.
type meter struct {
	team.Network
	messages, bytes, reductions float64
}

func (m *meter) Send(to int, buffer []byte) {
	m.messages, m.bytes = m.messages+1, m.bytes+float64(len(buffer))
	m.Network.Send(to, buffer)
}

func (m *meter) Gather(all, mine []byte) {
	m.reductions++
	m.Network.Gather(all, mine)
}

func (m *meter) Share(g operator.Grid) (first, count int) { return grid.Geometry(g).Share(m) }
func (m *meter) Agree(err error) error                    { return team.New(1).On(m).Agree(err) }

func (m *meter) NewStencil(g operator.Grid, couplings ...operator.Coupling) (operator.Operator, error) {
	return grid.New(team.New(1).On(m), grid.Geometry(g), grid.Couplings(couplings)), nil
}

// A slab is what an inner rank did in a whole solve.
type slab struct {
	meter
	iterations int           // of CG
	heap       float64       // at the end
	work       time.Duration // on one core
}

// solveInSlabs runs the ranks as goroutines, so that many fit on one machine.
func solveInSlabs(ctx context.Context, name string, m, ranks int) (s slab, err error) {
	solvers := make([]*rn.Solver, ranks)
	parts := make([]rn.Problem, ranks)
	began := time.Now()
	teamtest.Run(ranks, func(net team.Network) {
		rank, counted := net.Rank(), &meter{Network: net}
		p, failure := problems.Shared(counted, name, m)
		if parts[rank] = p; failure == nil {
			solvers[rank], failure = rn.NewSolver(p.H, &rn.Settings{Tol: accuracy, Threads: 1})
		}
		var res *rn.Result
		if failure == nil {
			res, failure = solvers[rank].Solve(ctx, p.C, p.Lower, p.Upper)
		}
		if rank == ranks/2 && res != nil {
			s.meter, s.iterations = *counted, res.CGIterations
		}
		if rank == 0 {
			err = failure
		}
	})
	s.work = time.Since(began) * time.Duration(min(runtime.GOMAXPROCS(0), ranks)) / time.Duration(ranks)
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	s.heap = float64(stats.HeapAlloc) / float64(ranks)
	runtime.KeepAlive(solvers)
	runtime.KeepAlive(parts)
	return s, err
}

func countTraffic(ctx context.Context, b *bench) error {
	t := newTable("Problem", "Ranks", "CG iterations", "Messages", "Bytes", "Reductions")
	side := pick(b, 255, 31)
	var s slab
	for _, p := range []struct {
		name     string
		m, ranks int
	}{{"obstacle-b", pick(b, 2047, 63), 4}, {"obstacle-3d", side, 4}, {"obstacle-3d", side, (side + 1) / 8}} {
		var err error
		if s, err = solveInSlabs(ctx, p.name, p.m, p.ranks); err != nil {
			return err
		}
		each := float64(s.iterations)
		t.add(fmt.Sprintf("%s, m = %d", p.name, p.m), strconv.Itoa(p.ranks), strconv.Itoa(s.iterations),
			figure(s.messages/each), mem.Format(s.bytes/each), figure(s.reductions/each))
	}
	return errors.Join(b.publish("mpi-traffic", t.String()), b.publish("mpi-model", modelCluster(s, side).String()))
}

// modelCluster scales a slab of eight planes up to 10¹⁰ unknowns on 256 ranks,
// whose slabs are about as thick. The network's figures are assumptions.
func modelCluster(s slab, side int) *table {
	const (
		m, ranks  = 2154, 256
		bandwidth = 3e9 // bytes a second for each rank
		latency   = 3 * time.Microsecond
		reduction = 50 * time.Microsecond
	)
	area, thickness := math.Pow(m/float64(side), 2), math.Ceil(float64(m)/ranks)/8
	levels := math.Log2(m) / math.Log2(float64(side))
	scaled := func(d time.Duration, by float64) time.Duration { return time.Duration(float64(d) * by) }
	compute, transfer := scaled(s.work, area*thickness), scaled(time.Second, s.bytes*area/bandwidth)
	waiting := scaled(latency, s.messages*levels*levels) + scaled(reduction, s.reductions*levels)

	t := newTable("Model, for each rank", "Whole solve")
	t.add("Memory", mem.Format(s.heap*area*thickness))
	t.add("Bytes sent", mem.Format(s.bytes*area))
	t.add("Computing, on one core", seconds(compute))
	t.add("Sending, at "+mem.Format(bandwidth)+"/s", seconds(transfer))
	t.add("Waiting, at "+seconds(latency)+" a message and "+seconds(reduction)+" a reduction", seconds(waiting))
	t.add("Time, with nothing overlapped", seconds(compute+transfer+waiting))
	return t
}
