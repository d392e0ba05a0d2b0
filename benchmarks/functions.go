package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carom/carom/benchmarks/smooth"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"functions", "standard smooth functions, beside SciPy's L-BFGS-B", "docs/minimize.md", runFunctions})
}

// An attempt is one solver's run on one function.
type attempt struct {
	x                 []float64
	claimed, solved   bool // by the solver, and by the judge
	values, gradients int
}

// A duel is carom's attempt, and then L-BFGS-B's.
type duel struct {
	smooth.Problem
	attempts [2]attempt
}

func (d duel) lead(count func(attempt) int) float64 {
	return float64(count(d.attempts[0])) / float64(count(d.attempts[1]))
}

func gradientsOf(a attempt) int { return a.gradients }
func valuesOf(a attempt) int    { return a.values }

func runFunctions(ctx context.Context, b *bench) (err error) {
	python, version, err := findPython(ctx)
	if err != nil {
		return err
	}
	peer, err := startLBFGSB(ctx, python, b.path("benchmarks/peers/scipy_lbfgsb.py"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, peer.close()) }()

	var standard, cut []duel
	all := smooth.All()
	for _, p := range pick(b, all, all[:3]) {
		free, err := b.fight(ctx, peer, p)
		if err != nil {
			return err
		}
		// The bounds come from the peer's solution, so that they do not move with our method.
		bounded, err := b.fight(ctx, peer, p.Cut(free.attempts[1].x))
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
	return errors.Join(b.publish("functions", fmt.Sprintf("%s\n%s SciPy is version %s.", t, describeLosses(both), version)), b.publishMachine())
}

func (b *bench) fight(ctx context.Context, peer *lbfgsb, p smooth.Problem) (d duel, err error) {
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

// solvedByBoth returns those duels, in the order of a ratio.
func solvedByBoth(duels []duel, count func(attempt) int) []duel {
	duels = slices.DeleteFunc(slices.Clone(duels), func(d duel) bool { return !d.attempts[0].solved || !d.attempts[1].solved })
	slices.SortStableFunc(duels, func(a, b duel) int { return cmp.Compare(a.lead(count), b.lead(count)) })
	return duels
}

func score(name string, duels []duel) []string {
	var solved, wrong [2]int
	for _, d := range duels {
		for k, a := range d.attempts {
			if a.solved {
				solved[k]++
			} else if a.claimed {
				wrong[k]++
			}
		}
	}
	byGradients, byValues := solvedByBoth(duels, gradientsOf), solvedByBoth(duels, valuesOf)
	middle := len(byGradients) / 2
	return []string{
		name, fmt.Sprint(len(duels)), fmt.Sprint(solved[0]), fmt.Sprint(solved[1]), fmt.Sprint(wrong[0]), fmt.Sprint(wrong[1]),
		figure(byGradients[middle].lead(gradientsOf)), figure(byGradients[len(byGradients)-1].lead(gradientsOf)), figure(byValues[middle].lead(valuesOf)),
	}
}

// describeLosses names the problems that carom does not solve, and its dearest ones.
func describeLosses(duels []duel) string {
	var unsolved, dearest []string
	for _, d := range duels {
		if !d.attempts[0].solved {
			unsolved = append(unsolved, d.Name)
		}
	}
	sorted := solvedByBoth(duels, gradientsOf)
	for _, d := range slices.Backward(sorted[max(len(sorted)-4, 0):]) {
		dearest = append(dearest, fmt.Sprintf("%s (%d gradients against %d)", d.Name, d.attempts[0].gradients, d.attempts[1].gradients))
	}
	text := fmt.Sprintf("carom is dearest on: %s.", strings.Join(dearest, "; "))
	if unsolved != nil {
		text += fmt.Sprintf(" It does not solve: %s.", strings.Join(unsolved, "; "))
	}
	return text
}
