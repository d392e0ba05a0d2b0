// Package format reads bound-constrained quadratic programmes, matrices and
// vectors from the files that other tools write, and writes problems and
// solutions back.
//
//	QPS, MPS (free and fixed)     a problem             ReadProblem, WriteProblem
//	NumPy .npz with H, c, l, u    a problem             ReadProblem
//	Matrix Market                 a matrix or vector    ReadMatrix, ReadHessian, ReadVector
//	NumPy .npy, SciPy .npz        a matrix or vector    the same
//	text and CSV                  a matrix or vector    the same
//	.npy, .mtx, .txt, .csv, .vti  a solution            WriteSolution, ReadVector
//	the same but .vti             a dense matrix        WriteMatrix, ReadMatrix
//
// Readers recognise a format, gzip compression and UTF-16 by content, so pipes
// work as well as files. They stream, and stop when their context is done.
// What a problem with bounds alone cannot express (constraint rows, integer
// variables, complex values) is an error that names the file, the place and the
// cause. So is NaN. Messages count lines, rows and columns from 1.
//
// The Notes of a result list what the reader skipped or assumed. A [Layout]
// overrides its guesses about a table's header, index and footer.
//
// Writers choose the format by extension, compress if .gz follows it, write
// numbers that read back exactly, and replace the file atomically.
//
// The dialects and limits are listed in docs/formats.md.
package format
