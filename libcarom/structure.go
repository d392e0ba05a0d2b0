package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"unsafe"

	"github.com/carom/carom/operator"
)

// derive is the boundary of a function that replaces H by what it makes of it.
func derive(p *C.carom_operator, token *C.const_token, from func(context.Context, operator.Operator) (operator.Operator, error)) C.int {
	return boundary(func() error {
		m, errH := lookupH(p)
		t, errToken := lookupOr(neverCanceled, "the token", token)
		if err := cmp.Or(errH, errToken); err != nil {
			return err
		}
		var h operator.Operator
		err := m.gate.run(t.ctx, func(ctx context.Context) (err error) {
			h, err = from(ctx, m.h)
			return err
		})
		if err == nil {
			m.h = h
		}
		return err
	})
}

//export carom_operator_set_grid
func carom_operator_set_grid(p *C.carom_operator, axes C.int, shape *C.const_int64, components C.int, token *C.const_token) C.int {
	return derive(p, token, func(ctx context.Context, h operator.Operator) (operator.Operator, error) {
		if axes < 1 || axes > 3 || shape == nil {
			return nil, fmt.Errorf("a grid needs a shape of one to three axes, not %d", axes)
		}
		grid := operator.Grid{Shape: make([]int, axes), Components: int(components)}
		for a, n := range unsafe.Slice(shape, axes) {
			grid.Shape[a] = int(n)
		}
		return operator.OnGridContext(ctx, h, grid)
	})
}

//export carom_operator_set_mesh
func carom_operator_set_mesh(p *C.carom_operator, components C.int, nodes C.int64_t, dim C.int, coords *C.const_double, vectors C.int, nearNull *C.const_double) C.int {
	return derive(p, nil, func(_ context.Context, h operator.Operator) (operator.Operator, error) {
		mesh, n := operator.Mesh{Components: int(components)}, h.Dim()
		if coords != nil {
			if nodes < 1 || int64(nodes) > int64(n) || dim < 1 || dim > 3 {
				return nil, fmt.Errorf("the coordinates are %d × %d: want one to three for each node of H's %d variables", nodes, dim, n)
			}
			mesh.Coords, mesh.Dim = floats(coords, int(nodes)*int(dim)), int(dim)
		}
		if nearNull != nil {
			if vectors < 0 || int(vectors) > n {
				return nil, fmt.Errorf("there are %d near-null vectors for %d variables", vectors, n)
			}
			mesh.NearNull = slices.Collect(slices.Chunk(floats(nearNull, int(vectors)*n), n))
		}
		return operator.OnMesh(h, mesh)
	})
}

//export carom_operator_set_semidefinite
func carom_operator_set_semidefinite(p *C.carom_operator) C.int {
	return derive(p, nil, func(_ context.Context, h operator.Operator) (operator.Operator, error) {
		return operator.AssumeSemidefinite(h)
	})
}
