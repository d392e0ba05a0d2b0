package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/carom/carom/internal/files/atomicfile"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// A world is the ranks of an MPI job. Only a build with the tag mpi has one.
type world interface {
	problems.Ranks
	Rank() int
	Size() int
	ReadVector(path string, part []float64) error
	WriteVector(path string, part []float64) error
	Close()
}

type worldKey struct{}

// worldOf returns the ranks that share the command's work, or nil.
func worldOf(ctx context.Context) world {
	w, _ := ctx.Value(worldKey{}).(world)
	return w
}

// refuseUnshared stops every command but solve from running once on each rank.
func refuseUnshared(cmd *cobra.Command, _ []string) error {
	if worldOf(cmd.Context()) != nil && !slices.Contains([]string{"solve", "list", "help"}, cmd.Name()) {
		return fmt.Errorf("%s does not run on several ranks", cmd.Name())
	}
	return nil
}

var errNotShared = errors.New("only the built-in grid problems run on several ranks")

// prepareShared is prepare for several ranks, where files are relayed by rank 0.
func (f *solveFlags) prepareShared(ctx context.Context, w world, j *job) error {
	for _, path := range []string{f.out, f.ray} {
		var err error
		if path != "" && !strings.EqualFold(filepath.Ext(path), ".npy") {
			err = fmt.Errorf("%s: several ranks write only .npy files", path)
		} else if path != "" && w.Rank() == 0 {
			err = atomicfile.Check(path)
		}
		if err = w.Agree(err); err != nil {
			return err
		}
	}
	if isNumber(f.start) || f.start == "" {
		return f.readStart(ctx, j.H.Dim(), nil)
	}
	f.settings.Start = make([]float64, j.H.Dim())
	return w.ReadVector(f.start, f.settings.Start)
}

func (f *solveFlags) writeShared(w world, res *rn.Result) (err error) {
	if f.out != "" {
		if err = w.WriteVector(f.out, res.X); err != nil { // on all ranks alike
			spare := sparePath()
			err = rescued(err, spare, w.WriteVector(spare, res.X))
		}
	}
	if f.ray != "" && res.Status == rn.Unbounded {
		err = errors.Join(err, w.WriteVector(f.ray, res.Ray))
	}
	return err
}
