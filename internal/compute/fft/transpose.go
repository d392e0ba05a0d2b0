package fft

// A transposition moves eight lanes at a time, so that it uses whole cache lines
// of the strip, and reads or writes no more rows than the cache has ways.
const atOnce = 8

// gather puts the rows of an array that have these starts into the lanes of a strip.
func gather(lanes, array []float64, starts []int, width int) {
	n, lane := len(starts), 0
	for ; lane+atOnce <= n; lane += atOnce {
		r0, r1, r2, r3, r4, r5, r6, r7 := eightRows(array, starts[lane:], width)
		for j := range width {
			to := (*[atOnce]float64)(lanes[j*n+lane:][:atOnce])
			to[0], to[1], to[2], to[3], to[4], to[5], to[6], to[7] = r0[j], r1[j], r2[j], r3[j], r4[j], r5[j], r6[j], r7[j]
		}
	}
	for ; lane < n; lane++ {
		for j, v := range array[starts[lane]:][:width] {
			lanes[j*n+lane] = v
		}
	}
}

// scatter undoes gather.
func scatter(array, lanes []float64, starts []int, width int) {
	n, lane := len(starts), 0
	for ; lane+atOnce <= n; lane += atOnce {
		r0, r1, r2, r3, r4, r5, r6, r7 := eightRows(array, starts[lane:], width)
		for j := range width {
			from := (*[atOnce]float64)(lanes[j*n+lane:][:atOnce])
			r0[j], r1[j], r2[j], r3[j], r4[j], r5[j], r6[j], r7[j] = from[0], from[1], from[2], from[3], from[4], from[5], from[6], from[7]
		}
	}
	for ; lane < n; lane++ {
		row := array[starts[lane]:][:width]
		for j := range row {
			row[j] = lanes[j*n+lane]
		}
	}
}

func eightRows(a []float64, at []int, n int) (r0, r1, r2, r3, r4, r5, r6, r7 []float64) {
	return a[at[0]:][:n], a[at[1]:][:n], a[at[2]:][:n], a[at[3]:][:n], a[at[4]:][:n], a[at[5]:][:n], a[at[6]:][:n], a[at[7]:][:n]
}
