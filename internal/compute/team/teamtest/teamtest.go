// Package teamtest runs ranks as goroutines, so that code for a network can be
// tested without MPI.
package teamtest

import (
	"fmt"
	"slices"
	"sync"

	"github.com/carom/carom/internal/compute/team"
)

// backlog is far more messages than one rank sends another before it waits.
const backlog = 1024

// Run calls f once for each of size ranks, concurrently, and waits for all.
func Run(size int, f func(net team.Network)) {
	links := make([][2]chan []byte, size*size)
	for i := range links {
		links[i] = [2]chan []byte{make(chan []byte, backlog), make(chan []byte, backlog)}
	}
	var all sync.WaitGroup
	for r := range size {
		all.Go(func() { f(&rank{rank: r, size: size, links: links}) })
	}
	all.Wait()
}

// Each pair of ranks has a channel for transfers and one for gathers.
const transfers, gathers = 0, 1

type rank struct {
	rank, size int
	links      [][2]chan []byte
	pending    []func()
}

func (r *rank) Rank() int { return r.rank }
func (r *rank) Size() int { return r.size }

func (r *rank) put(kind, to int, buffer []byte) {
	r.links[r.rank*r.size+to][kind] <- slices.Clone(buffer)
}

func (r *rank) take(kind, from int, buffer []byte) {
	got := <-r.links[from*r.size+r.rank][kind]
	if len(got) != len(buffer) {
		panic(fmt.Sprintf("rank %d expects %d bytes, and rank %d sent %d", r.rank, len(buffer), from, len(got)))
	}
	copy(buffer, got)
}

func (r *rank) Gather(all, mine []byte) {
	for peer := range r.size {
		r.put(gathers, peer, mine)
	}
	for peer := range r.size {
		r.take(gathers, peer, all[peer*len(mine):][:len(mine)])
	}
}

func (r *rank) Send(to int, buffer []byte) { r.put(transfers, to, buffer) }

// Receive delivers nothing before Wait, so a halo that is read too early shows.
func (r *rank) Receive(from int, buffer []byte) {
	r.pending = append(r.pending, func() { r.take(transfers, from, buffer) })
}

func (r *rank) Wait() {
	for _, take := range r.pending {
		take()
	}
	r.pending = nil
}
