package kernel

// The butterflies of package fft work in place on complex vectors z₀, z₁, …,
// whose real parts are a0, a1, … and whose imaginary parts are b0, b1, …. With
// wₚ = cₚ + i·sₚ, w₀ = 1 and ω = exp(−2πi/r), that of radix r is
//
//	z_q ← Σₚ wₚ zₚ ω^(pq),
//
// and its adjoint is zₚ ← conj(wₚ) Σ_q z_q ω^(−pq).

const (
	sinThird     = 0.86602540378443864676 // sin(2π/3)
	cosFifth     = 0.30901699437494742410 // cos(2π/5)
	sinFifth     = 0.95105651629515357212
	cosTwoFifths = -0.80901699437494742410
	sinTwoFifths = 0.58778525229247312917
)

// radix2Go is the butterfly of radix 2.
//
//kernel:slice
func radix2Go(a0, b0, a1, b1 []float64, c1, s1 float64) {
	for i := range a0 {
		x0, y0 := a0[i], b0[i]
		x1, y1 := a1[i]*c1-b1[i]*s1, a1[i]*s1+b1[i]*c1
		a0[i], b0[i], a1[i], b1[i] = x0+x1, y0+y1, x0-x1, y0-y1
	}
}

// radix2AdjointGo is the adjoint of the butterfly of radix 2.
//
//kernel:slice
func radix2AdjointGo(a0, b0, a1, b1 []float64, c1, s1 float64) {
	for i := range a0 {
		x0, y0, x1, y1 := a0[i]+a1[i], b0[i]+b1[i], a0[i]-a1[i], b0[i]-b1[i]
		a0[i], b0[i], a1[i], b1[i] = x0, y0, x1*c1+y1*s1, y1*c1-x1*s1
	}
}

// radix3Go is the butterfly of radix 3.
//
//kernel:slice
func radix3Go(a0, b0, a1, b1, a2, b2 []float64, c1, s1, c2, s2 float64) {
	for i := range a0 {
		x1, y1 := a1[i]*c1-b1[i]*s1, a1[i]*s1+b1[i]*c1
		x2, y2 := a2[i]*c2-b2[i]*s2, a2[i]*s2+b2[i]*c2
		x1, y1, x2, y2 = x1+x2, y1+y2, sinThird*(x1-x2), sinThird*(y1-y2)
		x0, y0 := a0[i], b0[i]
		a0[i], b0[i] = x0+x1, y0+y1
		x0, y0 = x0-0.5*x1, y0-0.5*y1
		a1[i], b1[i], a2[i], b2[i] = x0+y2, y0-x2, x0-y2, y0+x2
	}
}

// radix3AdjointGo is the adjoint of the butterfly of radix 3.
//
//kernel:slice
func radix3AdjointGo(a0, b0, a1, b1, a2, b2 []float64, c1, s1, c2, s2 float64) {
	for i := range a0 {
		x1, y1, x2, y2 := a1[i]+a2[i], b1[i]+b2[i], sinThird*(a1[i]-a2[i]), sinThird*(b1[i]-b2[i])
		x0, y0 := a0[i], b0[i]
		a0[i], b0[i] = x0+x1, y0+y1
		x0, y0 = x0-0.5*x1, y0-0.5*y1
		x1, y1, x2, y2 = x0-y2, y0+x2, x0+y2, y0-x2
		a1[i], b1[i], a2[i], b2[i] = x1*c1+y1*s1, y1*c1-x1*s1, x2*c2+y2*s2, y2*c2-x2*s2
	}
}

// radix4Go is the butterfly of radix 4.
//
//kernel:slice
func radix4Go(a0, b0, a1, b1, a2, b2, a3, b3 []float64, c1, s1, c2, s2, c3, s3 float64) {
	for i := range a0 {
		x0, y0, x1, y1, x2, y2, x3, y3 := a0[i], b0[i], a1[i], b1[i], a2[i], b2[i], a3[i], b3[i]
		x1, y1 = x1*c1-y1*s1, x1*s1+y1*c1
		x2, y2 = x2*c2-y2*s2, x2*s2+y2*c2
		x3, y3 = x3*c3-y3*s3, x3*s3+y3*c3
		x0, y0, x2, y2 = x0+x2, y0+y2, x0-x2, y0-y2
		x1, y1, x3, y3 = x1+x3, y1+y3, x1-x3, y1-y3
		a0[i], b0[i], a2[i], b2[i] = x0+x1, y0+y1, x0-x1, y0-y1
		a1[i], b1[i], a3[i], b3[i] = x2+y3, y2-x3, x2-y3, y2+x3
	}
}

// radix4AdjointGo is the adjoint of the butterfly of radix 4.
//
//kernel:slice
func radix4AdjointGo(a0, b0, a1, b1, a2, b2, a3, b3 []float64, c1, s1, c2, s2, c3, s3 float64) {
	for i := range a0 {
		x0, y0, x1, y1, x2, y2, x3, y3 := a0[i], b0[i], a1[i], b1[i], a2[i], b2[i], a3[i], b3[i]
		x0, y0, x2, y2 = x0+x2, y0+y2, x0-x2, y0-y2
		x1, y1, x3, y3 = x1+x3, y1+y3, x1-x3, y1-y3
		a0[i], b0[i], x0, y0 = x0+x1, y0+y1, x0-x1, y0-y1
		a2[i], b2[i] = x0*c2+y0*s2, y0*c2-x0*s2
		x1, y1, x3, y3 = x2-y3, y2+x3, x2+y3, y2-x3
		a1[i], b1[i], a3[i], b3[i] = x1*c1+y1*s1, y1*c1-x1*s1, x3*c3+y3*s3, y3*c3-x3*s3
	}
}

// radix5Go is the butterfly of radix 5.
//
//kernel:slice
func radix5Go(a0, b0, a1, b1, a2, b2, a3, b3, a4, b4 []float64, c1, s1, c2, s2, c3, s3, c4, s4 float64) {
	for i := range a0 {
		x1, y1 := a1[i]*c1-b1[i]*s1, a1[i]*s1+b1[i]*c1
		x4, y4 := a4[i]*c4-b4[i]*s4, a4[i]*s4+b4[i]*c4
		x1, y1, x4, y4 = x1+x4, y1+y4, x1-x4, y1-y4
		x2, y2 := a2[i]*c2-b2[i]*s2, a2[i]*s2+b2[i]*c2
		x3, y3 := a3[i]*c3-b3[i]*s3, a3[i]*s3+b3[i]*c3
		x2, y2, x3, y3 = x2+x3, y2+y3, x2-x3, y2-y3
		even, odd := a0[i]+cosFifth*x1+cosTwoFifths*x2, sinFifth*y4+sinTwoFifths*y3
		a1[i], a4[i] = even+odd, even-odd
		even, odd = a0[i]+cosTwoFifths*x1+cosFifth*x2, sinTwoFifths*y4-sinFifth*y3
		a0[i], a2[i], a3[i] = a0[i]+x1+x2, even+odd, even-odd
		even, odd = b0[i]+cosFifth*y1+cosTwoFifths*y2, sinFifth*x4+sinTwoFifths*x3
		b1[i], b4[i] = even-odd, even+odd
		even, odd = b0[i]+cosTwoFifths*y1+cosFifth*y2, sinTwoFifths*x4-sinFifth*x3
		b0[i], b2[i], b3[i] = b0[i]+y1+y2, even-odd, even+odd
	}
}

// radix5AdjointGo is the adjoint of the butterfly of radix 5.
//
//kernel:slice
func radix5AdjointGo(a0, b0, a1, b1, a2, b2, a3, b3, a4, b4 []float64, c1, s1, c2, s2, c3, s3, c4, s4 float64) {
	for i := range a0 {
		x1, x2, y3, y4 := a1[i]+a4[i], a2[i]+a3[i], b2[i]-b3[i], b1[i]-b4[i]
		even, odd := a0[i]+cosFifth*x1+cosTwoFifths*x2, sinFifth*y4+sinTwoFifths*y3
		u1, u4 := even-odd, even+odd
		even, odd = a0[i]+cosTwoFifths*x1+cosFifth*x2, sinTwoFifths*y4-sinFifth*y3
		u2, u3 := even-odd, even+odd
		a0[i] = a0[i] + x1 + x2
		y1, y2, x3, x4 := b1[i]+b4[i], b2[i]+b3[i], a2[i]-a3[i], a1[i]-a4[i]
		even, odd = b0[i]+cosFifth*y1+cosTwoFifths*y2, sinFifth*x4+sinTwoFifths*x3
		even, odd = even+odd, even-odd
		a1[i], b1[i] = u1*c1+even*s1, even*c1-u1*s1
		a4[i], b4[i] = u4*c4+odd*s4, odd*c4-u4*s4
		even, odd = b0[i]+cosTwoFifths*y1+cosFifth*y2, sinTwoFifths*x4-sinFifth*x3
		b0[i], even, odd = b0[i]+y1+y2, even+odd, even-odd
		a2[i], b2[i] = u2*c2+even*s2, even*c2-u2*s2
		a3[i], b3[i] = u3*c3+odd*s3, odd*c3-u3*s3
	}
}

// rotateGo multiplies a + ib by the number c + is.
//
//kernel:slice
func rotateGo(a, b []float64, c, s float64) {
	for i := range a {
		x, y := a[i], b[i]
		a[i], b[i] = x*c-y*s, x*s+y*c
	}
}

// addPairGo takes one step of a butterfly of any odd radix, for two opposite
// outputs: it adds c·(x + iy) to a0 + i·b0, and s·(u + iv) to a1 + i·b1.
//
//kernel:slice
func addPairGo(a0, b0, a1, b1, x, y, u, v []float64, c, s float64) {
	for i := range a0 {
		a0[i], b0[i], a1[i], b1[i] = a0[i]+c*x[i], b0[i]+c*y[i], a1[i]+s*u[i], b1[i]+s*v[i]
	}
}

// modulateGo multiplies a + ib by the vector c + is.
//
//kernel:slice
func modulateGo(a, b, c, s []float64) {
	for i := range a {
		x, y := a[i], b[i]
		a[i], b[i] = x*c[i]-y*s[i], x*s[i]+y*c[i]
	}
}

// amplifyGo multiplies a + ib by the real vector c.
//
//kernel:slice
func amplifyGo(a, b, c []float64) {
	for i := range a {
		a[i], b[i] = a[i]*c[i], b[i]*c[i]
	}
}

// separateGo takes the coefficients a + ib and c + id of u + iv at opposite
// frequencies, for real u and v, and gives those of u and of v at the first.
//
//kernel:slice
func separateGo(uRe, uIm, vRe, vIm, a, b, c, d []float64) {
	for i := range a {
		uRe[i], uIm[i], vRe[i], vIm[i] = 0.5*(a[i]+c[i]), 0.5*(b[i]-d[i]), 0.5*(b[i]+d[i]), 0.5*(c[i]-a[i])
	}
}

// uniteGo undoes Separate, and multiplies by a scale.
//
//kernel:slice
func uniteGo(a, b, c, d, uRe, uIm, vRe, vIm []float64, scale float64) {
	for i := range a {
		a[i], b[i] = scale*(uRe[i]-vIm[i]), scale*(uIm[i]+vRe[i])
		c[i], d[i] = scale*(uRe[i]+vIm[i]), scale*(vRe[i]-uIm[i])
	}
}
