//go:build !linux

package mem

func adviseHuge(_, _ uintptr) {}

func systemRoom(heap) float64 { return addressSpace }
