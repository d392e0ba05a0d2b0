package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

// source is what the compiler knows of package kernel.
type source struct {
	files   *token.FileSet
	kernels []*kernel
	funcs   map[string]*ast.FuncDecl
	consts  map[string]ast.Expr
}

type kernel struct {
	name    string // without the suffix Go
	doc     string
	space   bool
	generic bool
	params  []param
	results []result
	loop    *ast.RangeStmt
}

type param struct {
	name, elem string
	slice      bool
	paired     bool // indexed by 2*i and 2*i+1
}

type result struct {
	name string
	op   byte // as in team.Ops
}

func parse(dir string) *source {
	src := &source{files: token.NewFileSet(), funcs: map[string]*ast.FuncDecl{}, consts: map[string]ast.Expr{}}
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*.go"))) {
		if name := filepath.Base(path); strings.HasPrefix(name, "generated") || strings.HasSuffix(name, "_test.go") {
			continue
		}
		ast.Inspect(must(parser.ParseFile(src.files, path, nil, parser.ParseComments)), func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.ValueSpec:
				for i, v := range n.Values {
					src.consts[n.Names[i].Name] = v
				}
			case *ast.FuncDecl:
				src.addFunc(n)
				return false
			}
			return true
		})
	}
	return src
}

func (src *source) fail(n ast.Node, what string) {
	log.Fatalf("%s: cannot vectorise %s", src.files.Position(n.Pos()), what)
}

func (src *source) addFunc(f *ast.FuncDecl) {
	if f.Recv == nil {
		src.funcs[f.Name.Name] = f
	}
	if f.Doc == nil {
		return
	}
	scope, ok := strings.CutPrefix(f.Doc.List[len(f.Doc.List)-1].Text, "//kernel:")
	if !ok {
		return
	}
	loop, ok := f.Body.List[0].(*ast.RangeStmt)
	if !ok || len(f.Body.List) > 2 {
		src.fail(f, "a body that is not one loop")
	}
	k := &kernel{
		name: strings.TrimSuffix(f.Name.Name, "Go"), doc: f.Doc.Text(),
		space: scope == "space", generic: f.Type.TypeParams != nil, loop: loop,
	}
	for _, field := range f.Type.Params.List {
		elem, slice := strings.CutPrefix(types.ExprString(field.Type), "[]")
		for _, name := range field.Names {
			k.params = append(k.params, param{name.Name, elem, slice, contains(loop, name.Name+"[2 * i]")})
		}
	}
	for _, name := range names(f.Type.Results) {
		k.results = append(k.results, result{name, reductionOf(loop, name)})
	}
	src.kernels = append(src.kernels, k)
}

func names(list *ast.FieldList) (all []string) {
	if list == nil {
		return nil
	}
	for _, field := range list.List {
		for _, name := range field.Names {
			all = append(all, name.Name)
		}
	}
	return all
}

func contains(root ast.Node, expr string) (found bool) {
	for n := range ast.Preorder(root) {
		if e, ok := n.(ast.Expr); ok && types.ExprString(e) == expr {
			return true
		}
	}
	return false
}

func reductionOf(root ast.Node, name string) byte {
	for n := range ast.Preorder(root) {
		if s, ok := n.(*ast.AssignStmt); ok && s.Tok == token.ADD_ASSIGN && types.ExprString(s.Lhs[0]) == name {
			return '+'
		}
		if s, ok := n.(*ast.IncDecStmt); ok && types.ExprString(s.X) == name {
			return '+'
		}
	}
	return '>'
}

// sizes lists the widths, in bytes, of the arithmetic that k is compiled for.
func (k *kernel) sizes() []int {
	if k.generic {
		return []int{4, 8}
	}
	for _, p := range k.params {
		if p.elem == "float64" {
			return []int{8}
		}
	}
	return []int{4}
}

func (k *kernel) exported() string { return strings.ToUpper(k.name[:1]) + k.name[1:] }

func (k *kernel) returns(name string) bool {
	return slices.ContainsFunc(k.results, func(r result) bool { return r.name == name })
}

// over returns the name of the slice whose length is the loop's.
func (k *kernel) over() string { return types.ExprString(k.loop.X) }

func floatType(size int) string {
	if size == 4 {
		return "float32"
	}
	return "float64"
}

func floatBits(v float64, size int) uint64 {
	if size == 4 {
		return uint64(math.Float32bits(float32(v)))
	}
	return math.Float64bits(v)
}

// symbol names one version of a kernel.
func symbol(name, isa string, size int) string { return fmt.Sprintf("%s%sF%d", name, isa, 8*size) }
