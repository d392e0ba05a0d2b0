package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/carom/carom/internal/compute/kernel"
)

// describeMachine names the hardware and the software that figures come from.
func describeMachine() string {
	s := fmt.Sprintf("%s, %d logical cores, %s kernels", cmp.Or(procField("/proc/cpuinfo", "model name"), "an unnamed CPU"), runtime.NumCPU(), kernel.Instructions())
	var kib float64
	if _, err := fmt.Sscan(procField("/proc/meminfo", "MemTotal"), &kib); err == nil {
		s += fmt.Sprintf(", %.0f GB", kib*1024/1e9)
	}
	return fmt.Sprintf("%s, %s/%s, %s", s, runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// procField returns a field of one of Linux's tables, or "" if there is none.
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
