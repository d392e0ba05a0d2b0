package step

import "testing"

func allow(kinds ...Kind) (allowed [Kinds]bool) {
	for _, k := range kinds {
		allowed[k] = true
	}
	return allowed
}

type policyCase struct {
	name string
	Situation
	want Kind
}

// checkPolicy tries cases in which this method has the turn.
func checkPolicy(t *testing.T, current Kind, cases []policyCase) {
	t.Helper()
	for _, tc := range cases {
		if tc.Current = current; Next(&tc.Situation) != tc.want {
			t.Errorf("%s: got method %d, want %d", tc.name, Next(&tc.Situation), tc.want)
		}
	}
}

var (
	interior = allow(Reflective, PrimalDual)
	dense    = allow(Dense)
	fit      = allow(Refinement, Dense)
)

func TestNextAtTheStart(t *testing.T) {
	checkPolicy(t, Start, []policyCase{
		{"cold", Situation{Allowed: interior}, Reflective},
		{"informed", Situation{Allowed: interior, Informed: true}, WorkingSet},
		{"interior barred", Situation{}, WorkingSet},
		{"dense suits", Situation{Allowed: allow(Reflective, Dense), DenseSuits: true}, Dense},
		{"dense does not suit", Situation{Allowed: allow(Reflective, Dense)}, Reflective},
		{"dense barred", Situation{Allowed: interior, DenseSuits: true}, Reflective},
	})
}

func TestNextAfterReflectiveSteps(t *testing.T) {
	crawling := Progress{Steps: 2 * window, gains: [2 * window]float64{0: 1, window: 1}}
	checkPolicy(t, Reflective, []policyCase{
		{"gaining", Situation{Allowed: interior, Progress: Progress{Steps: maxReflective, Rising: maxRising}}, Reflective},
		{"done", Situation{Done: true}, WorkingSet},
		{"passed", Situation{Passed: true}, WorkingSet},
		{"idle", Situation{Progress: Progress{Idle: 1}}, WorkingSet},
		{"in a valley", Situation{Progress: Progress{Rising: maxRising + 1}}, WorkingSet},
		{"too long", Situation{Progress: Progress{Steps: maxReflective + 1}}, WorkingSet},
		{"longer in a later round", Situation{Round: 1, Progress: Progress{Steps: maxReflective + 1, Rising: maxRising + 1}}, Reflective},
		{"crawling", Situation{Allowed: interior, Progress: crawling}, PrimalDual},
		{"crawling, indefinite", Situation{Allowed: interior, Progress: crawling, Indefinite: true}, Reflective},
		{"crawling, primal-dual barred", Situation{Progress: crawling}, Reflective},
		{"dense is due, and needs a face", Situation{Allowed: dense, Spent: 5, DenseCost: 5}, WorkingSet},
		{"dense is not yet due", Situation{Allowed: dense, Spent: 4, DenseCost: 5}, Reflective},
	})
}

func TestNextAfterPrimalDualSteps(t *testing.T) {
	checkPolicy(t, PrimalDual, []policyCase{
		{"gaining", Situation{Progress: Progress{Steps: maxPrimalDual - 1, Idle: maxPrimalDualIdle - 1}}, PrimalDual},
		{"done", Situation{Done: true}, WorkingSet},
		{"passed", Situation{Passed: true}, WorkingSet},
		{"idle", Situation{Progress: Progress{Idle: maxPrimalDualIdle}}, WorkingSet},
		{"too long", Situation{Progress: Progress{Steps: maxPrimalDual}}, WorkingSet},
		{"dense is due, and needs a face", Situation{Allowed: dense, Spent: 5, DenseCost: 5}, WorkingSet},
	})
}

func TestNextAfterWorkingSetSteps(t *testing.T) {
	unsettled, stalled := Progress{Unsettled: patience + 1}, Progress{Idle: maxIdle}
	checkPolicy(t, WorkingSet, []policyCase{
		{"settling", Situation{Allowed: interior, Progress: Progress{Unsettled: patience}}, WorkingSet},
		{"unsettled", Situation{Allowed: interior, Progress: unsettled}, PrimalDual},
		{"unsettled from a poor start", Situation{Allowed: interior, Progress: unsettled, Informed: true}, Reflective},
		{"unsettled again", Situation{Allowed: interior, Progress: Progress{Unsettled: 2*patience + 1}, Informed: true, Round: 1}, PrimalDual},
		{"more patient in a later round", Situation{Allowed: interior, Progress: unsettled, Round: 1}, WorkingSet},
		{"no round left", Situation{Allowed: interior, Progress: Progress{Unsettled: 1000}, Round: maxRounds}, WorkingSet},
		{"unsettled, primal-dual barred", Situation{Allowed: allow(Reflective), Progress: unsettled}, Reflective},
		{"unsettled, interior barred", Situation{Progress: unsettled}, WorkingSet},
		{"unsettled but passed", Situation{Allowed: interior, Progress: unsettled, Passed: true}, WorkingSet},
		{"unsettled but indefinite", Situation{Allowed: interior, Progress: unsettled, Indefinite: true}, WorkingSet},
		{"unsettled but idle", Situation{Allowed: interior, Progress: Progress{Unsettled: patience + 1, Idle: 1}}, WorkingSet},
		{"a fit has passed", Situation{Allowed: fit, Passed: true, DenseCost: 5}, Refinement},
		{"a fit has passed, and dense is due", Situation{Allowed: fit, Passed: true, Spent: 5, DenseCost: 5}, Dense},
		{"dense is due", Situation{Allowed: dense, Spent: 5, DenseCost: 5}, Dense},
		{"dense is due, but a quadratic has passed", Situation{Allowed: dense, Passed: true, Spent: 5, DenseCost: 5}, WorkingSet},
		{"dense is due, but H is indefinite", Situation{Allowed: dense, Indefinite: true, Spent: 5, DenseCost: 5}, WorkingSet},
		{"stalled, and dense takes a second", Situation{Allowed: dense, Progress: stalled, DenseCost: 1e9}, Dense},
		{"stalled after a long solve", Situation{Allowed: dense, Progress: stalled, Spent: 1e9, DenseCost: 1e11}, Dense},
		{"stalled, and dense is too dear", Situation{Allowed: dense, Progress: stalled, Spent: 1e9, DenseCost: 2e11}, WorkingSet},
		{"stalled and indefinite", Situation{Allowed: dense, Progress: stalled, Indefinite: true, DenseCost: 5}, WorkingSet},
		{"doubtful", Situation{Allowed: dense, Passed: true, Doubtful: true, DenseCost: 1e9}, Dense},
		{"doubtful, and dense is too dear", Situation{Allowed: dense, Passed: true, Doubtful: true, DenseCost: 2e9}, WorkingSet},
		{"doubtful, and dense has had its turn", Situation{Passed: true, Doubtful: true}, WorkingSet},
	})
}

func TestNextAfterRefinementAndDenseSteps(t *testing.T) {
	long := Progress{Steps: easyRefinement}
	checkPolicy(t, Refinement, []policyCase{
		{"refining", Situation{Allowed: dense, Progress: Progress{Steps: easyRefinement - 1}, DenseCost: 5}, Refinement},
		{"refined", Situation{Allowed: dense, Done: true, Spent: 5, DenseCost: 5}, WorkingSet},
		{"dense is due", Situation{Allowed: dense, Spent: 5, DenseCost: 5}, Dense},
		{"not easy", Situation{Allowed: dense, Progress: long, DenseCost: 1e9}, Dense},
		{"not easy, and dense is too dear", Situation{Allowed: dense, Progress: long, DenseCost: 2e9}, Refinement},
	})
	checkPolicy(t, Dense, []policyCase{
		{"pivoting, whatever the gradient", Situation{Passed: true}, Dense},
		{"done", Situation{Allowed: interior, Done: true}, WorkingSet},
	})
}

func TestNextWhenPrimalDualStepsAreBetterThanWaiting(t *testing.T) {
	peeling, long := Progress{Unsettled: platePatience + 1}, Progress{Steps: maxFinish, Idle: 1}
	checkPolicy(t, WorkingSet, []policyCase{
		{"a plate peels", Situation{Allowed: interior, Informed: true, FourthOrder: true, Progress: peeling}, PrimalDual},
		{"a plate peels in a later round", Situation{Allowed: interior, FourthOrder: true, Round: 1, Progress: peeling}, WorkingSet},
		{"a membrane peels", Situation{Allowed: interior, Informed: true, Progress: peeling}, WorkingSet},
		{"the finish fails", Situation{Paused: true, Progress: long}, PrimalDual},
		{"the finish succeeds", Situation{Paused: true, Passed: true, Progress: long}, WorkingSet},
		{"the finish has begun", Situation{Paused: true, Progress: Progress{Steps: maxFinish - 1}}, WorkingSet},
	})
}
