package mem

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// systemRoom returns the bytes that the heap can take before the system refuses.
func systemRoom(h heap) float64 {
	// The runtime maps its heap in steps of 64 MiB, and needs room for its own records.
	const margin = 128 << 20
	root := os.DirFS("/")
	free := availableIn(root) + h.idle
	for resource, key := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) != nil || float64(limit.Cur) > addressSpace {
			continue
		}
		if kB, ok := number(root, "proc/self/status", key); ok {
			free = min(free, float64(limit.Cur)-1024*kB-margin+h.idle+h.released)
		}
	}
	return free
}

// availableIn returns the least of the machine's free memory and the room left
// in each control group around this process, as the files under root give them.
func availableIn(root fs.FS) float64 {
	free := addressSpace
	if kB, ok := number(root, "proc/meminfo", "MemAvailable:"); ok {
		free = 1024 * kB
	}
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // none, if unreadable
	for line := range strings.Lines(string(groups)) {
		switch f := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(f) < 3:
		case f[1] == "":
			free = version2.room(root, f[2], free)
		case f[1] == "memory":
			free = version1.room(root, f[2], free)
		}
	}
	return free
}

// cgroup names the memory controller's files, and the prefix of the keys in
// memory.stat.
type cgroup struct{ mount, limit, usage, prefix string }

var (
	version1 = cgroup{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
	version2 = cgroup{"sys/fs/cgroup", "memory.max", "memory.current", ""}
)

// room returns the least of free and the unused allowances of a group and its ancestors.
func (c cgroup) room(root fs.FS, group string, free float64) float64 {
	for group = path.Join("/", group); ; group = path.Dir(group) {
		dir := path.Join(c.mount, group)
		// Version 1 writes a huge number for no limit. Its usage is slow to read.
		if limit, ok := number(root, path.Join(dir, c.limit), ""); ok && limit < addressSpace {
			usage, _ := number(root, path.Join(dir, c.usage), "")
			// The file cache counts as used, but is given up on demand.
			for _, key := range []string{"inactive_file ", "active_file "} {
				cache, _ := number(root, path.Join(dir, "memory.stat"), c.prefix+key)
				usage -= cache
			}
			free = min(free, limit-max(usage, 0))
		}
		if group == "/" {
			return free
		}
	}
}

// number reads the number that follows key at the start of a line of the file.
func number(root fs.FS, file, key string) (float64, bool) {
	text, _ := fs.ReadFile(root, file) // no line, if unreadable
	for line := range strings.Lines(string(text)) {
		rest, ok := strings.CutPrefix(line, key)
		if f := strings.Fields(rest); ok && len(f) > 0 {
			v, err := strconv.ParseFloat(f[0], 64)
			return v, err == nil
		}
	}
	return 0, false
}
