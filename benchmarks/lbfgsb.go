package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/carom/carom/benchmarks/internal/smooth"
)

// lbfgsb is SciPy's minimiser in a child process, which calls back for each value,
// so that both contenders have the very same functions.
type lbfgsb struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func startLBFGSB(ctx context.Context, python, script string) (*lbfgsb, error) {
	cmd := exec.CommandContext(ctx, python, script)
	cmd.Env, cmd.Stderr = append(os.Environ(), oneThread...), os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := cmp.Or(inErr, outErr); err != nil {
		return nil, err
	}
	return &lbfgsb{cmd, in, bufio.NewReader(out)}, cmd.Start()
}

func (l *lbfgsb) close() error { return errors.Join(l.in.Close(), l.cmd.Wait()) }

func (l *lbfgsb) send(v []float64) error {
	data, _ := binary.Append(nil, binary.LittleEndian, v) // cannot fail for a slice of numbers
	_, err := fmt.Fprintf(l.in, "%x\n", data)
	return err
}

func (l *lbfgsb) receive(x []float64) (word string, err error) {
	line, err := l.out.ReadString('\n')
	word, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
	data, hexErr := hex.DecodeString(digits)
	_, sizeErr := binary.Decode(data, binary.LittleEndian, x)
	return word, cmp.Or(err, hexErr, sizeErr)
}

func (l *lbfgsb) solve(p smooth.Problem) (attempt, error) {
	lower, upper := p.Box()
	a, answer := attempt{x: make([]float64, len(p.Start))}, make([]float64, 1+len(p.Start))
	for message := slices.Concat(p.Start, lower, upper); ; message = answer {
		if err := l.send(message); err != nil {
			return a, err
		}
		word, err := l.receive(a.x)
		if a.claimed = word == "success"; err != nil || word != "call" {
			return a, err
		}
		answer[0] = p.Func(a.x)
		p.Grad(answer[1:], a.x)
		a.values, a.gradients = a.values+1, a.gradients+1
	}
}
