package main

import (
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/astutil"
)

// testTable writes the list from which the tests compare each kernel with its
// twin. Go may fuse a product with a sum, so the twins are copies of the Go
// loops in which it cannot, and which the assembly must match to the bit.
func testTable(src *source) []byte {
	var f file
	f.line("%spackage kernel\n\nimport \"math\"\n\nvar twins = []twin{", header)
	copies := unfuser{src: src}
	for _, k := range src.kernels {
		twin := copies.name(k.name + "Go")
		for _, size := range k.sizes() {
			instance := ""
			if k.generic {
				instance = "[" + floatType(size) + "]"
			}
			call := fmt.Sprintf("either(a, %s%s, %s%[2]s)(%[4]s)", k.serial(), instance, twin, k.drawnArguments(size))
			if len(k.results) > 0 {
				call = "a.record(" + call + ")"
			}
			f.line("{%q, func(a *arguments) { %s }},", fmt.Sprintf("%s/%s", k.exported(), floatType(size)), call)
		}
	}
	f.line("}")
	for written := 0; written < len(copies.needed); {
		f.line("\n%s", copies.text(copies.needed[written])) // which may need more
		written++
	}
	return f.source()
}

// drawnArguments returns the expressions that draw k's arguments in a test.
func (k *kernel) drawnArguments(size int) string {
	return list(k.params, func(_ int, p param) string {
		elem := strings.Replace(p.elem, "T", floatType(size), 1)
		switch {
		case p.paired:
			return "vector[" + elem + "](a, 2)"
		case p.slice:
			return "vector[" + elem + "](a, 1)"
		}
		return elem + "(a.scalar())"
	})
}

// An unfuser copies functions with a call of rounded around every product.
type unfuser struct {
	src    *source
	needed []string
}

// name returns the name of a function's copy, and notes that it is needed.
func (u *unfuser) name(function string) string {
	if !slices.Contains(u.needed, function) {
		u.needed = append(u.needed, function)
	}
	return function + "Unfused"
}

// text returns the source of a function's copy.
func (u *unfuser) text(function string) string {
	original := *u.src.funcs[function]
	original.Doc = nil
	var before, after file
	before.line("package kernel")
	check(format.Node(&before, token.NewFileSet(), &original))
	decl := must(parser.ParseFile(token.NewFileSet(), "", before.Bytes(), 0)).Decls[0].(*ast.FuncDecl)

	decl.Name.Name = u.name(function)
	astutil.Apply(decl.Body, func(c *astutil.Cursor) bool { return c.Name() != "Index" }, u.rewrite)
	check(format.Node(&after, token.NewFileSet(), decl))
	return after.String()
}

func (u *unfuser) rewrite(c *astutil.Cursor) bool {
	rounded := func(x, y ast.Expr) ast.Expr {
		return &ast.CallExpr{Fun: ast.NewIdent("rounded"), Args: []ast.Expr{&ast.BinaryExpr{X: x, Op: token.MUL, Y: y}}}
	}
	switch n := c.Node().(type) {
	case *ast.BinaryExpr:
		if n.Op == token.MUL {
			c.Replace(rounded(n.X, n.Y))
		}
	case *ast.AssignStmt:
		if n.Tok == token.MUL_ASSIGN {
			n.Tok, n.Rhs[0] = token.ASSIGN, rounded(n.Lhs[0], &ast.ParenExpr{X: n.Rhs[0]})
		}
	case *ast.CallExpr:
		if callee, ok := n.Fun.(*ast.Ident); ok && u.src.funcs[callee.Name] != nil {
			callee.Name = u.name(callee.Name)
		}
	}
	return true
}
