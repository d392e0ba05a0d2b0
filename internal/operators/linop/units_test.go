package linop_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

func unevenPath(n int, diagonal, decades float64) *path {
	p, rng := evenPath(n, diagonal), rand.New(rand.NewPCG(3, 3))
	for i := range p.w {
		p.w[i] = math.Pow(10, decades*(rng.Float64()-0.5))
	}
	return p
}

func TestUnitsComeFromTheDiagonal(t *testing.T) {
	small, large := unevenPath(100, -4, 20), unevenPath(500, -4, 20)
	for h, p := range map[linop.Operator]*path{small: small, pathDiagonal{large}: large, pathColumns{large}: large} {
		units := bound(t, h).Units
		for i, w := range p.w {
			if !near(units[i]/w, 2) {
				t.Fatalf("%T: unit %d is %v, want %v", h, i, units[i], 2*w)
			}
		}
	}
}

// The estimates may be off by twenty times, where the rows differ by 1e24.
func TestEquilibrationBalancesRows(t *testing.T) {
	for _, p := range []*path{unevenPath(500, 2, 12), unevenPath(500, 0, 12), unevenPath(50, 0, 12)} {
		units := bound(t, p).Units
		for i := range p.w {
			var norm float64
			for j := max(i-1, 0); j < min(i+2, len(p.w)); j++ {
				norm = math.Hypot(norm, p.at(i, j)/kernel.At(units, i)/kernel.At(units, j))
			}
			if !(1.0/20 < norm && norm < 20) {
				t.Fatalf("diagonal %v: the scaled row %d has norm %v", p.diagonal, i, norm)
			}
		}
	}
}

func TestAlikeRowsShareAUnit(t *testing.T) {
	if units := bound(t, evenPath(2*kernel.Block, 2)).Units; len(units) != kernel.Block || slices.Min(units) != slices.Max(units) {
		t.Errorf("%d units from %v to %v, want one tile", len(units), slices.Min(units), slices.Max(units))
	}
}

func TestEmptyRowsGetPositiveUnits(t *testing.T) {
	for _, empty := range []int{1, 300} {
		p := evenPath(300, 2)
		clear(p.w[:empty])
		for _, h := range []linop.Operator{p, pathDiagonal{p}} {
			if units := bound(t, h).Units; !(slices.Min(units) > 0 && slices.Max(units) < 10) {
				t.Errorf("%T with %d empty rows: units from %v to %v", h, empty, slices.Min(units), slices.Max(units))
			}
		}
	}
}

func TestUnitsTakeFewProducts(t *testing.T) {
	if alike, uneven := bound(t, evenPath(5000, 2)).Products, bound(t, unevenPath(500, 2, 100)).Products; alike > 5 || uneven > 60 {
		t.Errorf("%d products for rows that are alike, and %d for rows over 200 decades", alike, uneven)
	}
}

func TestBindStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, n := range []int{50, 500} {
		threads := team.New(1)
		threads.Begin(ctx)
		b, err := linop.Of(unevenPath(n, 2, 12), threads)
		if threads.End(); err != nil || b.Products > 0 || b.Columns != nil || slices.Min(b.Units) != 1 {
			t.Errorf("%d variables: error %v, with %+v", n, err, b)
		}
	}
}
