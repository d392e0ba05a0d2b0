package cholesky

import "github.com/carom/carom/internal/solvers/ordering"

// A supernode is a connected part of the elimination tree whose columns are
// stored with the same rows. It is known by its last column.
type supernode struct {
	columns int32
	into    int32 // a later column of the same supernode, or none for the last
	zeros   float64
}

// panels returns the final order of the columns, and the panels: the
// supernodes, with wide ones cut into equal parts.
func panels(tree *ordering.Tree) (order []int32, shapes []shape) {
	nodes := supernodes(tree)
	n := len(nodes)
	end := make([]int32, n)  // of the room left for a supernode's columns
	head := make([]int32, n) // the first panel of a supernode
	var lasts []int32
	var first int32
	for j, s := range nodes {
		if s.into != none {
			continue
		}
		head[j], lasts = int32(len(shapes)), append(lasts, int32(j))
		rows := s.columns + tree.Count[j] - 1
		for left := s.columns; left > 0; {
			parts := (left + maxWidth - 1) / maxWidth
			width := min(left, (left/parts+block-1)/block*block)
			shapes = append(shapes, shape{first, width, rows, int32(len(shapes) + 1), false})
			first, rows, left = first+width, rows-width, left-width
		}
		end[j] = first
	}
	order = make([]int32, n)
	for j := n - 1; j >= 0; j-- {
		last := int32(j)
		if into := nodes[j].into; into != none {
			last = nodes[into].into
		}
		nodes[j].into = last
		end[last]--
		order[end[last]] = tree.Order[j]
	}
	next := len(shapes)
	for k := len(lasts) - 1; k >= 0; k-- {
		j := lasts[k]
		shapes[next-1].parent = none
		if p := tree.Parent[j]; p != none {
			shapes[next-1].parent = head[nodes[p].into]
		}
		next = int(head[j])
	}
	return order, shapes
}

// supernodes joins each column to a parent with the same rows, and then each
// supernode to its parent where the padding costs less than it saves.
func supernodes(tree *ordering.Tree) []supernode {
	nodes := make([]supernode, len(tree.Parent))
	for j := range nodes {
		nodes[j] = supernode{columns: 1, into: none}
	}
	for j, p := range tree.Parent {
		if p != none && nodes[p].columns == 1 && tree.Count[j] == tree.Count[p]+1 {
			nodes[j].into = p
			nodes[p].columns += nodes[j].columns
		}
	}
	for j := len(nodes) - 1; j >= 0; j-- {
		if p := nodes[j].into; p != none && nodes[p].into != none {
			nodes[j].into = nodes[p].into
		}
	}
	for j, p := range tree.Parent {
		child := &nodes[j]
		if p == none || child.into != none {
			continue
		}
		if nodes[p].into != none {
			p = nodes[p].into
		}
		parent := &nodes[p]
		below, rows := float64(tree.Count[j]-1), float64(parent.columns+tree.Count[p]-1)
		zeros := child.zeros + float64(child.columns)*(rows-below)
		if worthJoining(zeros, below, rows) {
			child.into = p
			parent.columns += child.columns
			parent.zeros += zeros
		}
	}
	return nodes
}

// worthJoining weighs the zeros that a child would store in a parent of the
// given rows against keeping a panel that scatters updates to the rows below
// it. The constants are rough times in nanoseconds.
func worthJoining(zeros, below, rows float64) bool {
	const perZero, perFlop, perPanel, perScatter = 4, 0.03, 200, 0.8
	return zeros*(perZero+2*rows*perFlop) < perPanel+perScatter*below*below/2
}
