package sparse

// MulRows sets dst to the rows of Ax that start at row lo.
//
// Taking entries in pairs halves the chain of dependent additions. Rows are
// short, so wider unrolling gains little, and vector gathers nothing.
func (a *CSR) MulRows(dst, x []float64, lo int) {
	index, value := a.Index, a.Value[:len(a.Index)]
	k := a.Start[lo]
	for i, end := range a.Start[lo+1:][:len(dst)] {
		var sum float64
		for ; k+1 < end; k += 2 {
			sum += value[k]*x[index[k]] + value[k+1]*x[index[k+1]]
		}
		if k < end {
			sum += value[k] * x[index[k]]
			k++
		}
		dst[i] = sum
	}
}
