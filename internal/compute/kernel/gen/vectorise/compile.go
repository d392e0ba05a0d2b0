package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"strconv"
	"strings"

	"github.com/mmcloughlin/avo/operand"
)

// An op is a vector of floats or a mask of lanes, wherever its target keeps it.
type op = operand.Op

// arithmetic is one instruction set's operations on vectors of one float type.
type arithmetic interface {
	zero() op
	constant(v float64) op
	// binary returns x ∘ y. The operators '>' and '<' are greater and lesser.
	binary(operator byte, x, y op) op
	abs(x op) op
	negate(x op) op
	sqrt(x op) op
	floor(x op) op
	// compare returns a mask, and treats NaN as Go does.
	compare(relation token.Token, a, b op) op
	and(a, b op) op
	or(a, b op) op
	andNot(a, b op) op // a && !b
	choose(mask, yes, no op) op
}

// A target emits one kernel for one instruction set. It owns the loop, the
// slices and the results, and sees to lengths that do not fill a vector.
type target interface {
	arithmetic
	// function emits the kernel, and calls body for each copy of the loop's statements.
	function(body func(scalars scope))
	// read and write reach v[i], and their pair forms v[2*i] and v[2*i+1].
	read(slice string) op
	write(slice string, v op)
	readPair(slice string) (even, odd op)
	writePair(slice string, even, odd op)
	// accumulate folds the lanes of mask, or all if it is nil, into a result by '+' or '>'.
	accumulate(result string, operator byte, v, mask op)
}

// scope maps Go variables to their current values.
type scope map[string]op

// A compiler translates one kernel. Branches become lane masks: both sides
// run, and an assignment takes effect only in the lanes that reach it.
type compiler struct {
	target
	src     *source
	k       *kernel
	pending map[string]op // values for v[2*i] that wait for v[2*i+1]
}

func compile(src *source, k *kernel, t target) {
	c := &compiler{t, src, k, map[string]op{}}
	t.function(func(scalars scope) { c.block(k.loop.Body.List, maps.Clone(scalars), nil) })
}

// block compiles statements for the lanes of mask, updates the variables of
// outer that they assign, and returns the value of a closing return.
func (c *compiler) block(list []ast.Stmt, outer scope, mask op) (returned op) {
	vars := maps.Clone(outer)
	for _, s := range list {
		switch s := s.(type) {
		case *ast.AssignStmt:
			c.assign(s, vars, outer, mask)
		case *ast.IncDecStmt:
			if s.Tok != token.INC || !c.k.returns(types.ExprString(s.X)) {
				c.src.fail(s, "a count that is not a result")
			}
			c.accumulate(types.ExprString(s.X), '+', c.constant(1), mask)
		case *ast.IfStmt:
			c.branch(s, vars, mask)
		case *ast.ReturnStmt:
			returned = c.expr(s.Results[0], vars)
		default:
			c.src.fail(s, "this statement")
		}
	}
	for name := range outer {
		outer[name] = vars[name]
	}
	return returned
}

func (c *compiler) branch(s *ast.IfStmt, vars scope, mask op) {
	if s.Init != nil {
		c.src.fail(s, "an if with a statement")
	}
	taken := c.both(mask, c.expr(s.Cond, vars))
	c.block(s.Body.List, vars, taken)
	if s.Else == nil {
		return
	}
	if mask == nil {
		zero := c.zero()
		mask = c.compare(token.EQL, zero, zero)
	}
	rest := []ast.Stmt{s.Else}
	if b, ok := s.Else.(*ast.BlockStmt); ok {
		rest = b.List
	}
	c.block(rest, vars, c.andNot(mask, taken))
}

func (c *compiler) both(a, b op) op {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return c.and(a, b)
}

func (c *compiler) assign(s *ast.AssignStmt, vars, outer scope, mask op) {
	if name := types.ExprString(s.Lhs[0]); c.k.returns(name) && vars[name] == nil {
		c.reduce(s, name, vars, mask)
		return
	}
	values := make([]op, len(s.Rhs))
	for i, e := range s.Rhs {
		values[i] = c.expr(e, vars)
		if s.Tok != token.ASSIGN && s.Tok != token.DEFINE {
			values[i] = c.binary(s.Tok.String()[0], c.expr(s.Lhs[i], vars), values[i])
		}
	}
	for i, target := range s.Lhs {
		name := types.ExprString(target)
		switch element, isElement := target.(*ast.IndexExpr); {
		case isElement && mask == nil:
			c.storeElement(element, values[i])
		case isElement, s.Tok == token.DEFINE && outer[name] != nil:
			c.src.fail(s, "a conditional store or a shadowed name")
		case s.Tok == token.DEFINE || mask == nil:
			vars[name] = values[i]
		default:
			vars[name] = c.choose(mask, values[i], vars[name])
		}
	}
}

func (c *compiler) reduce(s *ast.AssignStmt, name string, vars scope, mask op) {
	call, _ := s.Rhs[0].(*ast.CallExpr)
	switch {
	case len(s.Lhs) == 1 && s.Tok == token.ADD_ASSIGN:
		c.accumulate(name, '+', c.expr(s.Rhs[0], vars), mask)
	case len(s.Lhs) == 1 && call != nil && types.ExprString(call.Fun) == "greater" && types.ExprString(call.Args[1]) == name:
		c.accumulate(name, '>', c.expr(call.Args[0], vars), mask)
	default:
		c.src.fail(s, "this change of a result")
	}
}

func (c *compiler) expr(e ast.Expr, vars scope) op {
	switch e := ast.Unparen(e).(type) {
	case *ast.BasicLit:
		return c.constant(must(strconv.ParseFloat(e.Value, 64)))
	case *ast.Ident:
		if v := vars[e.Name]; v != nil {
			return v
		} else if value := c.src.consts[e.Name]; value != nil {
			return c.expr(value, nil)
		}
	case *ast.IndexExpr:
		return c.loadElement(e)
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return c.negate(c.expr(e.X, vars))
		}
	case *ast.BinaryExpr:
		x, y := c.expr(e.X, vars), c.expr(e.Y, vars)
		switch e.Op {
		case token.EQL, token.NEQ, token.LSS, token.LEQ, token.GEQ, token.GTR:
			return c.compare(e.Op, x, y)
		case token.LAND:
			return c.and(x, y)
		case token.LOR:
			return c.or(x, y)
		case token.ADD, token.SUB, token.MUL, token.QUO:
			return c.binary(e.Op.String()[0], x, y)
		}
	case *ast.CallExpr:
		return c.call(e, vars)
	}
	c.src.fail(e, types.ExprString(e))
	return nil
}

func (c *compiler) call(e *ast.CallExpr, vars scope) op {
	name, args := types.ExprString(e.Fun), make([]op, len(e.Args))
	for i, a := range e.Args {
		args[i] = c.expr(a, vars)
	}
	switch name {
	case "float32", "float64": // loads and stores convert
		return args[0]
	case "abs":
		return c.abs(args[0])
	case "sqrt":
		return c.sqrt(args[0])
	case "floor":
		return c.floor(args[0])
	case "greater":
		return c.binary('>', args[0], args[1])
	case "lesser":
		return c.binary('<', args[0], args[1])
	case "math.Inf":
		return c.constant(must(strconv.ParseFloat(strings.Replace(types.ExprString(e.Args[0]), "1", "Inf", 1), 64)))
	}
	f := c.src.funcs[name]
	if f == nil {
		c.src.fail(e, "a call of "+name)
	}
	inner := scope{}
	for i, p := range names(f.Type.Params) {
		inner[p] = args[i]
	}
	return c.block(f.Body.List, inner, nil)
}

func (c *compiler) loadElement(e *ast.IndexExpr) op {
	name := types.ExprString(e.X)
	if types.ExprString(e.Index) == "i" {
		return c.read(name)
	}
	even, odd := c.readPair(name)
	if c.isEven(e) {
		return even
	}
	return odd
}

func (c *compiler) storeElement(e *ast.IndexExpr, v op) {
	switch name := types.ExprString(e.X); {
	case types.ExprString(e.Index) == "i":
		c.write(name, v)
	case c.isEven(e):
		c.pending[name] = v
	default:
		c.writePair(name, c.pending[name], v)
	}
}

func (c *compiler) isEven(e *ast.IndexExpr) bool {
	index := strings.ReplaceAll(types.ExprString(e.Index), " ", "")
	if index != "2*i" && index != "2*i+1" {
		c.src.fail(e, fmt.Sprintf("the index %s", index))
	}
	return index == "2*i"
}
