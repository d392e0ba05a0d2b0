package cycle

import (
	"strings"
	"testing"
)

// A recorder is a level that logs the calls it gets.
type recorder struct {
	name string
	log  *[]string
}

func (r recorder) Shift() { *r.log = append(*r.log, "shift"+r.name) }
func (r recorder) Down()  { *r.log = append(*r.log, "down"+r.name) }
func (r recorder) Up()    { *r.log = append(*r.log, "up"+r.name) }

func TestHierarchyOrder(t *testing.T) {
	var log []string
	h := Hierarchy{recorder{"0", &log}, recorder{"1", &log}, recorder{"2", &log}}
	h.Shift()
	h.Cycle()
	if got, want := strings.Join(log, " "), "shift0 shift1 shift2 down0 down1 down2 up2 up1 up0"; got != want {
		t.Errorf("calls = %q, want %q", got, want)
	}
}
