//go:build !linux

package mem

func systemRoom(heap) float64 { return addressSpace }
