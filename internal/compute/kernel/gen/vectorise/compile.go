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
	"github.com/mmcloughlin/avo/reg"
)

// manyResults is the count above which AVX2 accumulates on the stack.
const manyResults = 3

// scope maps Go variables to their current values.
type scope map[string]op

// A compiler translates one kernel. Branches become lane masks: both sides
// run, and an assignment takes effect only in the lanes that reach it.
type compiler struct {
	*base
	m       machine
	src     *source
	k       *kernel
	index   reg.GPVirtual
	slices  map[string]mem
	results map[string]op
	pending map[string]op // values for v[2*i] that wait for v[2*i+1]

	// tail holds the lanes inside the slice in the last, partial, round, and
	// pairTail those of the two vectors that a paired slice spans.
	tail     op
	pairTail [2]op
}

func compile(src *source, k *kernel, m machine) {
	c := &compiler{base: m.core(), m: m, src: src, k: k, slices: map[string]mem{}, results: map[string]op{}, pending: map[string]op{}}
	c.Function(c.symbol(k.name))
	c.SignatureExpr("func" + k.assemblySignature(c.size, "*byte"))
	scalars := c.prologue()

	left := c.GP64()
	c.Load(c.Param("count"), left)
	c.JMP(operand.LabelRef("test"))
	c.Label("loop")
	c.block(k.loop.Body.List, scalars, nil)
	c.ADDQ(operand.U8(c.lanes()), c.index)
	c.SUBQ(operand.U8(c.lanes()), left)
	c.Label("test")
	c.CMPQ(left, operand.U8(c.lanes()))
	c.JGE(operand.LabelRef("loop"))

	c.TESTQ(left, left)
	c.JZ(operand.LabelRef("done"))
	c.maskTail(left)
	c.block(k.loop.Body.List, scalars, nil)
	c.Label("done")
	for _, r := range k.results {
		c.typed(c.VMOVSS, c.VMOVSD, c.fold(r.op, c.results[r.name]), must(c.Return(r.name).Resolve()).Addr)
	}
	c.VZEROUPPER()
	c.RET()
}

// prologue loads the pointers, zeroes the results and broadcasts the scalars.
func (c *compiler) prologue() scope {
	c.index = c.GP64()
	c.XORQ(c.index, c.index)
	scalars := scope{}
	for _, p := range c.k.params {
		if !p.slice {
			scalars[p.name] = c.spill(c.broadcast(must(c.Param("_" + p.name).Resolve()).Addr))
			continue
		}
		at := mem{Base: c.Load(c.Param("_"+p.name), c.GP64()), Index: c.index, Scale: uint8(c.size)}
		if p.elem == "float32" {
			at.Scale = 4
		}
		c.slices[p.name] = at
	}
	for _, r := range c.k.results {
		c.results[r.name] = c.zero()
		if c.isa == "AVX2" && len(c.k.results) > manyResults {
			c.results[r.name] = c.spill(c.results[r.name])
		}
	}
	return scalars
}

// spill moves v to the stack on AVX2, whose sixteen registers are too few.
func (c *compiler) spill(v op) op {
	if c.isa != "AVX2" {
		return v
	}
	slot := c.AllocLocal(c.width)
	c.VMOVUPS(v, slot)
	return slot
}

func (c *compiler) maskTail(left reg.GPVirtual) {
	c.tail = c.m.firstLanes(left)
	for _, p := range c.k.params {
		if p.paired && c.pairTail[0] == nil {
			c.ADDQ(left, left)
			c.pairTail[0] = c.m.firstLanes(left)
			c.SUBQ(operand.U8(c.lanes()), left)
			c.pairTail[1] = c.m.firstLanes(left)
		}
	}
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
			if s.Tok != token.INC || c.results[types.ExprString(s.X)] == nil {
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
		mask = c.m.compare(predicates[token.EQL], zero, zero)
	}
	rest := []ast.Stmt{s.Else}
	if b, ok := s.Else.(*ast.BlockStmt); ok {
		rest = b.List
	}
	c.block(rest, vars, c.m.andNot(mask, taken))
}

func (c *compiler) both(a, b op) op {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return c.m.and(a, b)
}

func (c *compiler) assign(s *ast.AssignStmt, vars, outer scope, mask op) {
	if name := types.ExprString(s.Lhs[0]); c.results[name] != nil && vars[name] == nil {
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
			vars[name] = c.m.choose(mask, values[i], vars[name])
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

// accumulate folds v into a result. Zero is neutral for both operators.
func (c *compiler) accumulate(name string, operator byte, v, mask op) {
	if mask = c.both(mask, c.tail); mask != nil {
		v = c.m.choose(mask, v, c.constant(0))
	}
	c.VMOVUPS(c.binary(operator, v, c.results[name]), c.results[name])
}

// predicates are VCMPPD's quiet comparisons that treat NaN as Go does.
var predicates = map[token.Token]uint8{
	token.EQL: 0x00, token.NEQ: 0x04, token.LSS: 0x11, token.LEQ: 0x12, token.GEQ: 0x1d, token.GTR: 0x1e,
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
		switch predicate, compares := predicates[e.Op]; {
		case compares:
			return c.m.compare(predicate, x, y)
		case e.Op == token.LAND:
			return c.m.and(x, y)
		case e.Op == token.LOR:
			return c.m.or(x, y)
		case e.Op == token.ADD, e.Op == token.SUB, e.Op == token.MUL, e.Op == token.QUO:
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
		return c.m.floor(args[0])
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

// pairAt returns the address of v[2*i].
func (c *compiler) pairAt(at mem) mem {
	twice := c.GP64()
	c.LEAQ(mem{Base: c.index, Index: c.index, Scale: 1}, twice)
	at.Index = twice
	return at
}

func (c *compiler) loadElement(e *ast.IndexExpr) op {
	at, index := c.slices[types.ExprString(e.X)], types.ExprString(e.Index)
	switch {
	case index == "i" && int(at.Scale) != c.size:
		return c.m.widen(at, c.tail)
	case index == "i":
		return c.m.load(at, c.tail)
	}
	at = c.pairAt(at)
	even, odd := c.m.unzip(c.m.load(at, c.pairTail[0]), c.m.load(at.Offset(c.width), c.pairTail[1]))
	if c.isEven(e) {
		return even
	}
	return odd
}

func (c *compiler) storeElement(e *ast.IndexExpr, v op) {
	name, index := types.ExprString(e.X), types.ExprString(e.Index)
	switch at := c.slices[name]; {
	case index == "i" && int(at.Scale) != c.size:
		c.m.narrow(v, at, c.tail)
	case index == "i":
		c.m.store(v, at, c.tail)
	case c.isEven(e):
		c.pending[name] = v
	default:
		at = c.pairAt(at)
		lo, hi := c.m.zip(c.pending[name], v)
		c.m.store(lo, at, c.pairTail[0])
		c.m.store(hi, at.Offset(c.width), c.pairTail[1])
	}
}

func (c *compiler) isEven(e *ast.IndexExpr) bool {
	index := strings.ReplaceAll(types.ExprString(e.Index), " ", "")
	if index != "2*i" && index != "2*i+1" {
		c.src.fail(e, fmt.Sprintf("the index %s", index))
	}
	return index == "2*i"
}
