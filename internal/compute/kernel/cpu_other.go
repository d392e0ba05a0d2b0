//go:build !(amd64 || arm64) || purego

package kernel

var instructionNames = [...]string{portable: "Go"}

func bestInstructions() instructionSet { return portable }

func (s *Sum[T]) eval(dst []T, at int) { sumGo(dst, at, s.scaled, s.products) }
