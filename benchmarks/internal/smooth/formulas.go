package smooth

import (
	"math"
	"math/cmplx"
)

// fits returns more sums of squares of Moré, Garbow and Hillstrom (1981).
func fits() []Problem {
	bard := []complex128{0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39}
	meyer := []complex128{34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872}
	rate := []complex128{0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246}
	dose := []complex128{4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625}
	arch := func(n int) []float64 {
		return tabulate(n, func(i float64) float64 { t := i / float64(n+1); return t * (t - 1) })
	}
	return []Problem{
		problem("Freudenstein and Roth", vector(0.5, -2), func(x []complex128) complex128 {
			return sq(x[0]-13+((5-x[1])*x[1]-2)*x[1]) + sq(x[0]-29+((x[1]+1)*x[1]-14)*x[1])
		}),
		problem("Jennrich and Sampson", vector(0.3, 0.4), func(x []complex128) complex128 {
			return sum(1, 11, func(i int) complex128 { return sq(2 + 2*num(i) - cmplx.Exp(num(i)*x[0]) - cmplx.Exp(num(i)*x[1])) })
		}).within(repeat(2, -1), nil),
		problem("Bard", vector(1, 1, 1), func(x []complex128) complex128 {
			return sum(1, 16, func(i int) complex128 { return sq(bard[i-1] - x[0] - num(i)/(num(16-i)*x[1]+num(min(i, 16-i))*x[2])) })
		}),
		problem("Meyer", vector(0.02, 4000, 250), func(x []complex128) complex128 {
			return sum(0, 16, func(i int) complex128 { return sq(x[0]*cmplx.Exp(x[1]/(50+5*num(i)+x[2])) - meyer[i]) })
		}),
		problem("Kowalik and Osborne", vector(0.25, 0.39, 0.415, 0.39), func(x []complex128) complex128 {
			return sum(0, 11, func(i int) complex128 { u := dose[i]; return sq(rate[i] - x[0]*u*(u+x[1])/(u*u+u*x[2]+x[3])) })
		}),
		problem("Brown, almost linear", repeat(10, 0.5), func(x []complex128) complex128 {
			total, product := complex128(0), complex128(1)
			for _, v := range x {
				total, product = total+v, product*v
			}
			return sq(product-1) + sum(0, 9, func(i int) complex128 { return sq(x[i] + total - 11) })
		}),
		problem("Boundary value", arch(30), func(x []complex128) complex128 {
			const h = 1.0 / 31
			return sum(0, 30, func(i int) complex128 {
				u := x[i] + num(i+1)*h + 1
				return sq(2*x[i] - at(x, i-1) - at(x, i+1) + h*h*u*u*u/2)
			})
		}),
		problem("Integral equation", arch(20), func(x []complex128) complex128 {
			const h = 1.0 / 21
			return sum(0, 20, func(i int) complex128 {
				return sq(x[i] + h/2*sum(0, 20, func(j int) complex128 {
					u := x[j] + num(j+1)*h + 1
					return num(min(i, j)+1) * h * (1 - num(max(i, j)+1)*h) * u * u * u
				}))
			})
		}),
		problem("Broyden, tridiagonal", repeat(200, -1), func(x []complex128) complex128 {
			return sum(0, 200, func(i int) complex128 { return sq((3-2*x[i])*x[i] - at(x, i-1) - 2*at(x, i+1) + 1) })
		}),
		problem("Broyden, banded", repeat(50, -1), func(x []complex128) complex128 {
			return sum(0, 50, func(i int) complex128 {
				return sq(x[i]*(2+5*sq(x[i])) + 1 + x[i]*(1+x[i]) - sum(i-5, i+2, func(j int) complex128 { return at(x, j) * (1 + at(x, j)) }))
			})
		}),
		problem("Chebyquad", tabulate(8, func(i float64) float64 { return i / 9 }), chebyquad).within(repeat(8, 0), repeat(8, 1)),
	}
}

func chebyquad(x []complex128) complex128 {
	return sum(1, len(x)+1, func(degree int) complex128 {
		mean := sum(0, len(x), func(j int) complex128 {
			before, t := complex128(1), 2*x[j]-1
			for range degree - 1 {
				before, t = t, 2*(2*x[j]-1)*t-before
			}
			return t
		}) / num(len(x))
		if degree%2 == 0 {
			mean += 1 / num(degree*degree-1)
		}
		return sq(mean)
	})
}

// small returns problems of Hock and Schittkowski (1981), and other classics in a few variables.
func small() []Problem {
	none := math.Inf(-1)
	return []Problem{
		problem("HS3", vector(10, 1), func(x []complex128) complex128 { return x[1] + 1e-5*sq(x[1]-x[0]) }).within(vector(none, 0), nil),
		problem("HS4", vector(1.125, 0.125), func(x []complex128) complex128 { return sq(x[0]+1)*(x[0]+1)/3 + x[1] }).within(vector(1, 0), nil),
		problem("HS5", vector(0, 0), func(x []complex128) complex128 {
			return cmplx.Sin(x[0]+x[1]) + sq(x[0]-x[1]) - 1.5*x[0] + 2.5*x[1] + 1
		}).within(vector(-1.5, -3), vector(4, 3)),
		problem("HS45", vector(0.5, 1, 1.5, 2, 2), func(x []complex128) complex128 {
			return 2 - x[0]*x[1]*x[2]*x[3]*x[4]/120
		}).within(repeat(5, 0), vector(1, 2, 3, 4, 5)),
		problem("HS110", repeat(10, 9), func(x []complex128) complex128 {
			return sum(0, 10, func(i int) complex128 { return sq(cmplx.Log(x[i]-2)) + sq(cmplx.Log(10-x[i])) }) -
				cmplx.Exp(0.2*sum(0, 10, func(i int) complex128 { return cmplx.Log(x[i]) }))
		}).within(repeat(10, 2.001), repeat(10, 9.999)),
		problem("Himmelblau", vector(1, 1), func(x []complex128) complex128 { return sq(sq(x[0])+x[1]-11) + sq(x[0]+sq(x[1])-7) }),
		problem("Cube", vector(-1.2, 1), func(x []complex128) complex128 { return 100*sq(x[1]-sq(x[0])*x[0]) + sq(1-x[0]) }),
		problem("Six-hump camel", vector(1.1, 1.1), func(x []complex128) complex128 {
			a, b := sq(x[0]), sq(x[1])
			return (4-2.1*a+a*a/3)*a + x[0]*x[1] + 4*(b-1)*b
		}),
		problem("Branin", vector(2, 2), func(x []complex128) complex128 {
			return sq(x[1]-5.1/(4*math.Pi*math.Pi)*sq(x[0])+5/math.Pi*x[0]-6) + 10*(1-1/(8*math.Pi))*cmplx.Cos(x[0]) + 10
		}),
		problem("Goldstein and Price", vector(0.5, -0.5), func(x []complex128) complex128 {
			a, b := x[0], x[1]
			return (1 + sq(a+b+1)*(19-14*a+3*a*a-14*b+6*a*b+3*b*b)) * (30 + sq(2*a-3*b)*(18-32*a+12*a*a+48*b-36*a*b+27*b*b))
		}),
		problem("Cliff", vector(0, -1), func(x []complex128) complex128 { return sq(0.01*x[0]-0.03) - x[0] + x[1] + cmplx.Exp(20*(x[0]-x[1])) }),
		problem("Maratos", vector(1.1, 0.1), func(x []complex128) complex128 { return x[0] + 1e4*sq(sq(x[0])+sq(x[1])-1) }),
		problem("Sine valley", vector(4.712389, -1), func(x []complex128) complex128 { return 1e3*sq(x[1]-cmplx.Sin(x[0])) + sq(x[0])/4 }),
		problem("Zakharov", repeat(10, 1), func(x []complex128) complex128 {
			s := sq(sum(0, 10, func(i int) complex128 { return num(i+1) * x[i] / 2 }))
			return s + s*s + sum(0, 10, func(i int) complex128 { return sq(x[i]) })
		}),
	}
}

// large returns problems of any size, most of them under their names in CUTEst.
func large() []Problem {
	chain := func(name string, start []float64, reach int, term func(x []complex128, i int) complex128) Problem {
		return problem(name, start, func(x []complex128) complex128 {
			return sum(0, len(x)-reach, func(i int) complex128 { return term(x, i) })
		})
	}
	type z = []complex128
	return []Problem{
		chain("ARWHEAD", repeat(200, 1), 1, func(x z, i int) complex128 { return sq(sq(x[i])+sq(x[len(x)-1])) - 4*x[i] + 3 }),
		chain("BDQRTIC", repeat(100, 1), 4, func(x z, i int) complex128 {
			return sq(3-4*x[i]) + sq(sq(x[i])+2*sq(x[i+1])+3*sq(x[i+2])+4*sq(x[i+3])+5*sq(x[len(x)-1]))
		}),
		chain("COSINE", repeat(50, 1), 1, func(x z, i int) complex128 { return cmplx.Cos(sq(x[i]) - x[i+1]/2) }),
		chain("DQRTIC", repeat(50, 2), 0, func(x z, i int) complex128 { return sq(sq(x[i] - num(i+1))) }),
		chain("EDENSCH", repeat(200, 8), 1, func(x z, i int) complex128 { return sq(sq(x[i]-2)) + sq((x[i]-2)*x[i+1]) + sq(x[i+1]+1) }),
		chain("ENGVAL1", repeat(200, 2), 1, func(x z, i int) complex128 { return sq(sq(x[i])+sq(x[i+1])) - 4*x[i] + 3 }),
		chain("FLETCHCR", repeat(30, 0), 1, func(x z, i int) complex128 { return 100 * sq(x[i+1]-x[i]+1-sq(x[i])) }),
		chain("LIARWHD", repeat(200, 4), 0, func(x z, i int) complex128 { return 4*sq(sq(x[i])-x[0]) + sq(x[i]-1) }),
		chain("MCCORMCK", repeat(50, 0), 1, func(x z, i int) complex128 {
			return cmplx.Sin(x[i]+x[i+1]) + sq(x[i]-x[i+1]) - 1.5*x[i] + 2.5*x[i+1] + 1
		}).within(repeat(50, -1.5), repeat(50, 3)),
		chain("NONSCOMP", repeat(25, 3), 1, func(x z, i int) complex128 { return sq(x[0]-1)/24 + 4*sq(x[i+1]-sq(x[i])) }).within(repeat(25, 1, -100), repeat(25, 100)),
		chain("TRIDIA", repeat(200, 1), 1, func(x z, i int) complex128 { return sq(x[0]-1)/199 + num(i+2)*sq(2*x[i+1]-x[i]) }),
		chain("Dixon and Price", repeat(25, 1), 1, func(x z, i int) complex128 { return sq(x[0]-1)/24 + num(i+2)*sq(2*sq(x[i+1])-x[i]) }),
		chain("Raydan", repeat(150, 1), 0, func(x z, i int) complex128 { return num(i+1) / 10 * (cmplx.Exp(x[i]) - x[i]) }),
		chain("Styblinski and Tang", tabulate(20, func(i float64) float64 { return 4 * math.Sin(i) }), 0, func(x z, i int) complex128 {
			return (sq(sq(x[i])) - 16*sq(x[i]) + 5*x[i]) / 2
		}),
		chain("Bratu", repeat(150, 0), -1, func(x z, i int) complex128 { return sq(at(x, i)-at(x, i-1))*151/2 + 3*cmplx.Exp(at(x, i))/151 }),
	}
}
