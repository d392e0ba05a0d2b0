//go:build !mpi

package main

import "errors"

const hasMPI = false

func joinWorld() (world, error) {
	return nil, errors.New("it was built with no MPI: use go build -tags mpi ./cmd/carom")
}
