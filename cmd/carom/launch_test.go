package main

import (
	"strings"
	"testing"
)

func TestLaunchersOfAPlainBuild(t *testing.T) {
	if hasMPI {
		t.Skip("MPI would look for the launcher")
	}
	for variables, want := range map[string]struct {
		exit   int
		stderr string
	}{
		"PMIX_RANK=3":           {exitBadInput, "PMIX_RANK=3"},
		"PMI_RANK=0 PMI_SIZE=2": {exitBadInput, "no MPI"},
		"PMI_ID=1":              {exitBadInput, "no MPI"},
		"OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1": {exitBadInput, "no MPI"},
		"SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2":                                               {exitOptimal, "works alone"},
		"SLURM_PROCID=0 SLURM_NTASKS=8":                                                       {exitOptimal, ""},
		"PMI_RANK=0 PMI_SIZE=1":                                                               {exitOptimal, ""},
		"PMIX_RANK=3 CAROM_MPI=off":                                                           {exitOptimal, ""},
	} {
		t.Run(variables, func(t *testing.T) {
			for _, l := range launchers {
				t.Setenv(l.rank, "")
			}
			for variable := range strings.FieldsSeq(variables) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(name, value)
			}
			var stdout, stderr strings.Builder
			exit := start(t.Context(), []string{"solve", "torsion", "--size", "1"}, &stdout, &stderr)
			if exit != want.exit || strings.Contains(stdout.String(), "optimal") != (exit == exitOptimal) ||
				!strings.Contains(stderr.String(), want.stderr) || (stderr.Len() == 0) != (want.stderr == "") {
				t.Errorf("exit status %d\n%s%s", exit, &stdout, &stderr)
			}
		})
	}
}

func TestMPIMustSeeTheLaunchersRanks(t *testing.T) {
	for _, l := range []launch{{rank: 1}, {size: 4}} {
		if l.check(1) == nil || l.check(4) != nil {
			t.Errorf("%+v: one rank gives %v, and four %v", l, l.check(1), l.check(4))
		}
	}
	if err := (launch{}).check(1); err != nil {
		t.Error(err)
	}
}
