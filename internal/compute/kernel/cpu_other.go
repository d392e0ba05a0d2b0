//go:build !amd64 || purego

package kernel

func bestInstructions() instructionSet { return portable }

func (s *Sum[T]) eval(dst []T, at int) { sumGo(dst, at, s.scaled, s.products) }
