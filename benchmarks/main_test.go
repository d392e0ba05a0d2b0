package main

import (
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// Each block that a suite prints must have its place in the suite's page.
func TestSuitesFitTheirPages(t *testing.T) {
	blocks := map[string]int{"function": 2, "paper": 13, "precond": 5}
	if !testing.Short() { // these build the command, which one run of them all does only once
		blocks["machine"], blocks["refinement"], blocks["hertz"] = 7, 2, 2
	}
	names := slices.Sorted(maps.Keys(blocks))
	var out strings.Builder
	if err := run(t.Context(), append([]string{"-quick"}, names...), &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	var owners []string // the suite of each block, in order
	for _, name := range names {
		owners = append(owners, slices.Repeat([]string{name}, blocks[name])...)
	}
	printed := regexp.MustCompile(`(?m)^## (.*)$`).FindAllStringSubmatch(out.String(), -1)
	if len(printed) != len(owners) || strings.Contains(out.String(), "NaN") {
		t.Fatalf("there are %d blocks, want %d, or a figure is NaN:\n%s", len(printed), len(owners), &out)
	}
	for k, name := range owners {
		page, err := os.ReadFile(filepath.Join("..", suites[name].page))
		if err == nil {
			_, err = replaceBlock(string(page), printed[k][1], "")
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestUsage(t *testing.T) {
	for _, args := range [][]string{{}, {"papers"}, {"paper", "-quick"}} {
		if err := run(t.Context(), args, io.Discard, io.Discard); err == nil {
			t.Errorf("%q is accepted", args)
		}
	}
}

func TestPublishReplacesOneBlock(t *testing.T) {
	b := &bench{write: true, out: io.Discard, root: t.TempDir(), suite: suite{page: "page.md"}}
	const before, after = "a\n<!-- begin t-1 -->", "<!-- end t-1 -->\n<!-- begin t-10 -->kept<!-- end t-10 -->\n"
	if err := os.WriteFile(b.path("page.md"), []byte(before+"old"+after), 0o666); err != nil {
		t.Fatal(err)
	}
	block := newTable("x", "|y|")
	block.add("1", "2")
	if err := b.publish("t-1", block.String()); err != nil {
		t.Fatal(err)
	}
	if err := b.publish("t-2", "lost"); err == nil {
		t.Error("a block with no place is accepted")
	}
	want := before + "\n\n| x | \\|y\\| |\n| --- | ---: |\n| 1 | 2 |\n\n" + after
	if got, _ := os.ReadFile(b.path("page.md")); string(got) != want {
		t.Errorf("page = %q, want %q", got, want)
	}
}

func TestCells(t *testing.T) {
	reached := func(d time.Duration) timing { return timing{time: d, Residual: accuracy} }
	missed := timing{time: time.Millisecond, Residual: 3e-5}
	capped := timing{time: 20 * time.Second, capped: true}
	race := comparison{timings: []timing{autoOnTwo: reached(time.Second), reflectiveOnTwo: reached(8 * time.Second), firstPeer: missed, reached(4 * time.Second), capped}}
	for _, c := range [][2]string{
		{figure(0.012345), "0.0123"}, {figure(9.997), "10.0"}, {figure(1234.6), "1235"},
		{seconds(1500 * time.Microsecond), "1.50 ms"}, {grouped(1234567), "1,234,567"}, {grouped(100), "100"},
		{missed.String(), "1.00 ms, missed (3e-05)"}, {capped.String(), "over 20 s"},
		{race.lead(autoOnTwo), "4.00"}, {race.lead(reflectiveOnTwo), "0.500 (lost)"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestCommandLimit(t *testing.T) {
	if _, err := (command{args: []string{"go", "version"}, limit: time.Nanosecond}).run(t.Context()); !errors.Is(err, errCapped) {
		t.Errorf("error = %v, want errCapped", err)
	}
}

func TestMembraneResidual(t *testing.T) {
	for name, build := range map[string]model{
		"obstacle-a": problems.ObstacleA, "obstacle-b": problems.ObstacleB, "obstacle-3d": problems.Obstacle3D, "torsion": problems.Torsion,
	} {
		p := membrane{name, 9}
		q, err := build(p.m)
		if err != nil {
			t.Fatal(err)
		}
		res, err := rn.Solve(t.Context(), q, nil)
		if err != nil {
			t.Fatal(err)
		}
		if r := p.residual(res.X); !(r <= 1e-8) {
			t.Errorf("%v: the solution has the residual %g", p, r)
		}
		for i, v := range res.X {
			for _, wrong := range []float64{v - 1e-6, v + 1e-6, math.NaN()} {
				if res.X[i] = wrong; p.residual(res.X) <= accuracy {
					t.Fatalf("%v: x[%d] = %g passes for %g", p, i, wrong, v)
				}
			}
			res.X[i] = v
		}
	}
}

func TestBareBearingIsTheBuiltInOne(t *testing.T) {
	const m = 7
	bare, errBare := bareBearing(m)
	builtin, errBuiltin := problems.Bearing(m)
	if err := errors.Join(errBare, errBuiltin); err != nil {
		t.Fatal(err)
	}
	x, got, want := builtin.C, make([]float64, m*m), make([]float64, m*m)
	bare.H.Apply(got, x)
	builtin.H.Apply(want, x)
	if !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("product = %v, want %v", got, want)
	}
}
