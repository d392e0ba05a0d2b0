package mem

import (
	"testing"
	"testing/fstest"
)

func TestContainerLimitsCount(t *testing.T) {
	for name, tc := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"no container": {map[string]string{}, 1024e6},
		"no limit":     {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 1024e6},
		"limit on a parent": {map[string]string{
			"proc/self/cgroup":               "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max":   "max\n",
			"sys/fs/cgroup/a/memory.max":     "5000\n",
			"sys/fs/cgroup/a/memory.current": "3000\n",
			"sys/fs/cgroup/a/memory.stat":    "anon 1500\ninactive_file 500\nactive_file 1000\n",
		}, 3500},
		"version 1": {map[string]string{
			"proc/self/cgroup":                           "3:cpu:/x\n2:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "9000\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "1000\n",
		}, 8000},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 2000000 kB\nMemAvailable: 1000000 kB\n")}}
		for file, text := range tc.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := availableIn(root); got != tc.want {
			t.Errorf("%s: %v bytes, want %v", name, got, tc.want)
		}
	}
}

func TestIdleHeapIsRoom(t *testing.T) {
	const idle = 1e13 // far above any change in the machine's free memory
	if gain := systemRoom(heap{idle: idle}) - systemRoom(heap{}); gain < 0.9*idle {
		t.Errorf("%g idle bytes give room for %g", idle, gain)
	}
}
