package team

import (
	"context"
	"errors"
	"fmt"
	"unsafe"
)

// A Network joins the processes, or ranks, that share the unknowns. Only the
// goroutine that drives a team calls it.
type Network interface {
	Rank() int
	Size() int
	// Gather sets all to the bytes of every rank's mine, in order of rank.
	Gather(all, mine []byte)
	// Send and Receive start a transfer, whose buffer is in use until Wait.
	// Messages between two ranks arrive in the order in which they were sent.
	Send(to int, buffer []byte)
	Receive(from int, buffer []byte)
	Wait()
}

// Bytes returns the memory of v.
func Bytes[T float32 | float64 | Values | message](v []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), len(v)*int(unsafe.Sizeof(element)))
}

// A message is one rank's share of a reduction, and the state of its context.
// Every rank learns of a cancellation from the same message, so all take the
// same branches and none is left waiting.
type message struct {
	values Values
	ended  float64 // an index in endings
}

var endings = [...]error{nil, context.DeadlineExceeded, context.Canceled}

// On returns t, with its reductions extended over a network, which may be nil.
// Every rank must then make the same reductions in the same order.
func (t *Team) On(net Network) *Team {
	if t.net = net; net != nil {
		t.messages = make([]message, 1+net.Size())
	}
	return t
}

// Network returns the team's network, or nil.
func (t *Team) Network() Network { return t.net }

// gather returns every rank's message.
func (t *Team) gather(v Values) []message {
	mine, all := t.messages[:1], t.messages[1:]
	mine[0] = message{values: v}
	for code, err := range endings {
		if t.ctx != nil && errors.Is(t.ctx.Err(), err) {
			mine[0].ended = float64(code)
		}
	}
	t.net.Gather(Bytes(all), Bytes(mine))
	for i := 0; i < len(all) && t.ended == nil; i++ {
		t.ended = endings[int(all[i].ended)]
	}
	return all
}

// AllReduce merges v over the ranks. Each merges the shares itself, in order of
// rank, which guarantees the same bits on all; MPI's own all-reduce does not.
func (t *Team) AllReduce(ops Ops, v Values) Values {
	if t.net == nil || ops == "" {
		return v
	}
	all := t.gather(v)
	total := all[0].values
	for i := 1; i < len(all); i++ {
		ops.Merge(&total, &all[i].values)
	}
	return total
}

// Any reports whether a condition holds on any rank.
func (t *Team) Any(condition bool) bool {
	var v Values
	if condition {
		v[0] = 1
	}
	return t.AllReduce(">", v)[0] > 0
}

// Count returns the sum of n over the ranks before this one, and over all.
func (t *Team) Count(n int) (before, total int) {
	if t.net == nil {
		return 0, n
	}
	for rank, m := range t.gather(Values{float64(n)}) {
		if total += int(m.values[0]); rank < t.net.Rank() {
			before = total
		}
	}
	return before, total
}

// Agree returns an error on every rank if any has one: that of the first such
// rank, which it names. On the other ranks the error keeps only its text.
func (t *Team) Agree(err error) error {
	if t.net == nil {
		return err
	}
	var text []byte
	if err != nil {
		text = []byte(err.Error() + " ")
	}
	for rank, m := range t.gather(Values{float64(len(text))}) {
		length := int(m.values[0])
		if length == 0 {
			continue
		}
		mine, all := make([]byte, length), make([]byte, length*t.net.Size())
		copy(mine, text)
		if t.net.Gather(all, mine); rank != t.net.Rank() {
			err = errors.New(string(all[rank*length:][:length-1]))
		}
		return fmt.Errorf("on rank %d: %w", rank, err)
	}
	return nil
}
