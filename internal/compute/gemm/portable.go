package gemm

// stripPortable subtracts ABᵀ from C, for m ≤ 4.
func stripPortable(m, n, k int, c, a, b Matrix) {
	j := 0
	for ; m == 4 && j+2 <= n; j += 2 {
		tile4x2(k, c.From(0, j), a, b.From(j, 0))
	}
	for ; j < n; j++ {
		for i := range m {
			var sum float64
			for p := range k {
				sum += a.Data[i+p*a.Stride] * b.Data[j+p*b.Stride]
			}
			c.Data[i+j*c.Stride] -= sum
		}
	}
}

func tile4x2(k int, c, a, b Matrix) {
	var s0, s1, s2, s3, t0, t1, t2, t3 float64
	for i, j := 0, 0; k > 0; i, j, k = i+a.Stride, j+b.Stride, k-1 {
		x, y := a.Data[i:i+4:i+4], b.Data[j:j+2:j+2]
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[0], s2+x[2]*y[0], s3+x[3]*y[0]
		t0, t1, t2, t3 = t0+x[0]*y[1], t1+x[1]*y[1], t2+x[2]*y[1], t3+x[3]*y[1]
	}
	s, t := c.Data[:4], c.Data[c.Stride:][:4]
	s[0], s[1], s[2], s[3] = s[0]-s0, s[1]-s1, s[2]-s2, s[3]-s3
	t[0], t[1], t[2], t[3] = t[0]-t0, t[1]-t1, t[2]-t2, t[3]-t3
}

func inner3Portable(c, a, b Matrix, m, k int) {
	for i := range m {
		x, u, v, w := a.Column(i, k), b.Column(0, k), b.Column(1, k), b.Column(2, k)
		var s0, s1, s2 float64
		for p, xp := range x {
			s0, s1, s2 = s0+xp*u[p], s1+xp*v[p], s2+xp*w[p]
		}
		c.Data[i], c.Data[i+c.Stride], c.Data[i+2*c.Stride] = s0, s1, s2
	}
}

func innerVecPortable(y []float64, a Matrix, x []float64) {
	j := 0
	for ; j+3 <= len(y); j += 3 {
		inner3Portable(Matrix{y[j:], 1}, Matrix{Data: x}, a.From(0, j), 1, len(x))
	}
	for ; j < len(y); j++ {
		y[j] = dotPortable(x, a.Column(j, len(x)))
	}
}

func dotPortable(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func subVecPortable(y []float64, a Matrix, x []float64) {
	j := 0
	for ; j+2 <= len(x); j += 2 {
		u, v, s, t := a.Column(j, len(y)), a.Column(j+1, len(y)), x[j], x[j+1]
		for i := range y {
			y[i] = y[i] - s*u[i] - t*v[i]
		}
	}
	if j < len(x) {
		for i, v := range a.Column(j, len(y)) {
			y[i] -= x[j] * v
		}
	}
}

func rotatePortable(x, y []float64, cos, sin float64) {
	for i, u := range x {
		x[i], y[i] = cos*u+sin*y[i], cos*y[i]-sin*u
	}
}
