package main

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func TestSlowBuildIsAbandoned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for takes, want := range map[time.Duration]error{1100 * time.Millisecond: nil, 2 * time.Second: context.DeadlineExceeded} {
			slow := builtin{build: sized(func(m int) (rn.Problem, error) {
				time.Sleep(takes)
				return problems.Torsion(m)
			})}
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if p, err := slow.buildUntil(ctx, 3, parameters{}); !errors.Is(err, want) || (p.H == nil) != (want != nil) {
				t.Errorf("a build of %v gives %v and the error %v, want %v", takes, p.H, err, want)
			}
			cancel()
			time.Sleep(takes)
		}
	})
}

func TestEveryBuiltinWritesItsGrid(t *testing.T) {
	inSamples(t)
	for _, name := range builtinNames() {
		o := solveJSON(t, exitOptimal, name+" --size 4 --out x.vti")
		o.expect(t, object{"n": len(fileVector(t, "x.vti"))})
	}
	deep, shallow := solveJSON(t, exitOptimal, "rough --size 32 --depth 1"), solveJSON(t, exitOptimal, "rough --size 32 --depth -1")
	if !(deep.number("at_lower") > shallow.number("at_lower")) {
		t.Errorf("a lower surface has no less contact: %v, %v", deep, shallow)
	}
	expectText(t, refusal(t, "export rough --size 4 --out p.qps"), "no entries")
	expectText(t, refusal(t, "solve random --size 4 --depth 1"), "--depth does not apply")
}
