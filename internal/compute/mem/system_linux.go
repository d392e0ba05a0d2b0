package mem

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// adviseHuge asks for huge pages under a range of the heap. It rounds outwards,
// since a page that is only partly in the range would be made of small ones.
func adviseHuge(start, size uintptr) {
	const page = 2 << 20
	lo, hi := start&^(page-1), (start+size+page-1)&^(page-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, lo, hi-lo, unix.MADV_HUGEPAGE) // advice: small pages work too
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, lo, page, unix.MADV_COLLAPSE)
}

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
			free = min(free, version2.room(root, f[2]))
		case f[1] == "memory":
			free = min(free, version1.room(root, f[2]))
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

// room returns the least unused allowance of a group and its ancestors.
func (c cgroup) room(root fs.FS, group string) float64 {
	room := addressSpace
	for group = path.Join("/", group); ; group = path.Dir(group) {
		dir := path.Join(c.mount, group)
		if limit, ok := number(root, path.Join(dir, c.limit), ""); ok {
			usage, _ := number(root, path.Join(dir, c.usage), "")
			// The file cache counts as used, but is given up on demand.
			for _, key := range []string{"inactive_file ", "active_file "} {
				cache, _ := number(root, path.Join(dir, "memory.stat"), c.prefix+key)
				usage -= cache
			}
			room = min(room, limit-max(usage, 0))
		}
		if group == "/" {
			return room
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
