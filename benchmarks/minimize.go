package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carom/carom/benchmarks/internal/smooth"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"minimize", "standard smooth functions, beside SciPy's L-BFGS-B", "docs/benchmarks-minimize.md", runMinimize})
}

// An attempt is one solver's run on one function.
type attempt struct {
	x                 []float64
	claimed, solved   bool // by the solver, and by the judge
	values, gradients int
}

// A pairing is carom's attempt, and then L-BFGS-B's.
type pairing struct {
	smooth.Problem
	attempts [2]attempt
}

func (d pairing) ratio(count func(attempt) int) float64 {
	return float64(count(d.attempts[0])) / float64(count(d.attempts[1]))
}

func gradientsOf(a attempt) int { return a.gradients }
func valuesOf(a attempt) int    { return a.values }

func runMinimize(ctx context.Context, b *bench) (err error) {
	python, version, err := findPython(ctx)
	if err != nil {
		return err
	}
	peer, err := startLBFGSB(ctx, python, b.path("benchmarks/peers/scipy_lbfgsb.py"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, peer.close()) }()

	var standard, cut []pairing
	all := smooth.All()
	for _, p := range pick(b, all, all[:3]) {
		free, err := b.attemptBoth(ctx, peer, p)
		if err != nil {
			return err
		}
		// The bounds come from the peer's solution, so that they do not move with our method.
		bounded, err := b.attemptBoth(ctx, peer, p.Cut(free.attempts[1].x))
		if err != nil {
			return err
		}
		standard, cut = append(standard, free), append(cut, bounded)
	}
	both := slices.Concat(standard, cut)
	t := newTable("Problems", "Count", "Solved: carom", "L-BFGS-B", "False verdicts: carom", "L-BFGS-B", "Gradients, median ratio", "Worst", "Values, median ratio")
	t.add(score("As published", standard)...)
	t.add(score("Cut by bounds", cut)...)
	t.add(score("All", both)...)
	return errors.Join(b.publish("minimize", fmt.Sprintf("%s\n%s SciPy is version %s.", t, describeLosses(both), version)), b.publishMachine())
}

func (b *bench) attemptBoth(ctx context.Context, peer *lbfgsb, p smooth.Problem) (d pairing, err error) {
	res, err := rn.Minimize(ctx, rn.SmoothProblem{Func: p.Func, Grad: p.Grad, Lower: p.Lower, Upper: p.Upper}, &rn.Settings{Start: p.Start})
	if res == nil {
		return d, fmt.Errorf("%s: %w", p.Name, err)
	}
	d.Problem = p
	d.attempts[0] = attempt{x: res.X, claimed: res.Status == rn.Optimal || res.Status == rn.Unbounded, values: res.FuncCalls, gradients: res.GradCalls}
	if d.attempts[1], err = peer.solve(p); err != nil {
		return d, fmt.Errorf("%s: L-BFGS-B: %w", p.Name, err)
	}
	ours, theirs := &d.attempts[0], &d.attempts[1]
	ours.solved, theirs.solved = res.Status == rn.Optimal && p.Solves(ours.x), p.Solves(theirs.x)
	b.logf("%-28s n = %3d: %v at %.6g, %v, %d gradients, %d values; L-BFGS-B at %.6g, %v, %d", p.Name, len(p.Start),
		res.Status, res.Objective, ours.solved, ours.gradients, ours.values, p.Func(theirs.x), theirs.solved, theirs.gradients)
	return d, nil
}

// solvedByBoth returns those pairings, in the order of a ratio.
func solvedByBoth(pairings []pairing, count func(attempt) int) []pairing {
	pairings = slices.DeleteFunc(slices.Clone(pairings), func(d pairing) bool { return !d.attempts[0].solved || !d.attempts[1].solved })
	slices.SortStableFunc(pairings, func(a, b pairing) int { return cmp.Compare(a.ratio(count), b.ratio(count)) })
	return pairings
}

func score(name string, pairings []pairing) []string {
	var solved, wrong [2]int
	for _, d := range pairings {
		for k, a := range d.attempts {
			if a.solved {
				solved[k]++
			} else if a.claimed {
				wrong[k]++
			}
		}
	}
	byGradients, byValues := solvedByBoth(pairings, gradientsOf), solvedByBoth(pairings, valuesOf)
	middle := len(byGradients) / 2
	return []string{
		name, fmt.Sprint(len(pairings)), fmt.Sprint(solved[0]), fmt.Sprint(solved[1]), fmt.Sprint(wrong[0]), fmt.Sprint(wrong[1]),
		figure(byGradients[middle].ratio(gradientsOf)), figure(byGradients[len(byGradients)-1].ratio(gradientsOf)), figure(byValues[middle].ratio(valuesOf)),
	}
}

// describeLosses names the problems that carom does not solve, and its dearest ones.
func describeLosses(pairings []pairing) string {
	var unsolved, dearest []string
	for _, d := range pairings {
		if !d.attempts[0].solved {
			unsolved = append(unsolved, d.Name)
		}
	}
	sorted := solvedByBoth(pairings, gradientsOf)
	for _, d := range slices.Backward(sorted[max(len(sorted)-4, 0):]) {
		dearest = append(dearest, fmt.Sprintf("%s (%d gradients against %d)", d.Name, d.attempts[0].gradients, d.attempts[1].gradients))
	}
	text := fmt.Sprintf("carom is dearest on: %s.", strings.Join(dearest, "; "))
	if unsolved != nil {
		text += fmt.Sprintf(" It does not solve: %s.", strings.Join(unsolved, "; "))
	}
	return text
}
