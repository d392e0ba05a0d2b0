//go:build mpi

package mpi

import (
	"fmt"
	"runtime"

	"github.com/carom/carom/internal/compute/team"
)

// A World is all the ranks of the job. Only the goroutine that called Init may
// use it or its operators, though a solve still runs on all of a rank's cores.
// Every rank must call its methods, and the solvers, in the same order, except
// for Rank, Size, Share and Shift.
type World struct {
	net  *network
	team *team.Team
}

// Init starts MPI, unless it is running, and locks the calling goroutine to its
// thread until Close.
func Init() (*World, error) {
	runtime.LockOSThread()
	net, err := connect()
	if err != nil {
		runtime.UnlockOSThread()
		return nil, fmt.Errorf("mpi: %w", err)
	}
	return &World{net, team.New(0).On(net)}, nil
}

// Close waits for all ranks, and finalises MPI if Init started it.
func (w *World) Close() {
	w.net.disconnect()
	runtime.UnlockOSThread()
}

// Rank returns the number of this process, from zero.
func (w *World) Rank() int { return w.net.rank }

// Size returns the number of ranks.
func (w *World) Size() int { return w.net.size }

// Agree returns an error on every rank if any rank passes one, so that all can
// give up together.
func (w *World) Agree(err error) error { return w.team.Agree(err) }

// Shift sends a vector to one rank while it receives one from another: the halo
// exchange of an operator's Apply. A rank that does not exist, such as −1, is
// left out. The two ends of a transfer must agree on its length.
func (w *World) Shift(send []float64, to int, receive []float64, from int) {
	if 0 <= from && from < w.Size() {
		w.net.Receive(from, team.Bytes(receive))
	}
	if 0 <= to && to < w.Size() {
		w.net.Send(to, team.Bytes(send))
	}
	w.net.Wait()
}
