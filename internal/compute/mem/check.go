package mem

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
)

const (
	// smallNeed is the size below which Check does not ask the system: the
	// question would cost more than solving a small problem.
	smallNeed = 32 << 20

	// addressSpace is the most that the Go runtime can allocate.
	addressSpace = float64(min(1<<47, math.MaxInt))

	// override names the environment variable that takes the place of what the
	// system says: a size for the process, such as 8GB, or off.
	override = "CAROM_MEMORY"
)

// An Error reports work that does not fit in memory.
type Error struct {
	What            string
	Need, Available float64 // in bytes
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s needs about %s of memory, and %s is available (%s sets the limit)", e.What, Format(e.Need), Format(e.Available), override)
}

// Check returns an *Error if the process cannot take need more bytes, even
// after its garbage is collected. Where the system does not say what is free,
// only the address space limits it.
func Check(what string, need float64) error {
	if need < smallNeed {
		return nil
	}
	h := readHeap()
	free, err := available(h)
	if err == nil && need > free && need <= free+h.used {
		debug.FreeOSMemory()
		free, err = available(readHeap())
	}
	if err == nil && !(need <= free) {
		return &Error{What: what, Need: need, Available: free}
	}
	return err
}

// LimitGarbage has the collector work harder as memory runs out, where it would
// let the heap grow to twice what is live. It is for a program to call, not a
// library, and leaves alone a limit that is already set.
func LimitGarbage() error {
	h := readHeap()
	free, err := available(h)
	if err == nil && debug.SetMemoryLimit(-1) == math.MaxInt64 {
		debug.SetMemoryLimit(int64(max(0.9*(h.used+free), smallNeed)))
	}
	return err
}

// A heap is the state of Go's own memory, in bytes.
type heap struct {
	used     float64 // by objects, live or not
	idle     float64 // free, but counted by the system as in use
	released float64 // given back, but still part of the address space
}

func readHeap() heap {
	const classes = "/memory/classes/heap/"
	s := []metrics.Sample{{Name: classes + "objects:bytes"}, {Name: classes + "free:bytes"}, {Name: classes + "released:bytes"}}
	metrics.Read(s)
	return heap{float64(s[0].Value.Uint64()), float64(s[1].Value.Uint64()), float64(s[2].Value.Uint64())}
}

// available returns the bytes that the heap can still take.
func available(h heap) (float64, error) {
	switch setting := os.Getenv(override); setting {
	case "":
		return max(systemRoom(h), 0), nil
	case "off":
		return addressSpace, nil
	default:
		limit, ok := parseSize(setting)
		if !ok {
			return 0, fmt.Errorf("%s=%q is neither a size of memory, such as 8GB or 512MiB, nor off", override, setting)
		}
		return min(max(limit-h.used, 0), addressSpace), nil
	}
}

// parseSize reads a number of bytes, with a decimal or binary unit or none.
func parseSize(text string) (float64, bool) {
	text, base := strings.TrimSuffix(strings.ToUpper(text), "B"), 1000.0
	if rest, ok := strings.CutSuffix(text, "I"); ok {
		text, base = rest, 1024
	}
	power := 0
	if text != "" {
		if power = 1 + strings.IndexByte("KMGTP", text[len(text)-1]); power > 0 {
			text = text[:len(text)-1]
		}
	}
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v * math.Pow(base, float64(power)), err == nil && v > 0
}

// Format writes a number of bytes in decimal units.
func Format(bytes float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB"}
	for bytes >= 999.5 && len(units) > 1 {
		bytes, units = bytes/1000, units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
