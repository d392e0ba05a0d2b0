package kernel

// A Sum is a linear combination of vectors, with scalar or elementwise
// weights. With shifted views of one array for vectors it is a stencil, of any
// size; with rows of a matrix, a product. Its zero value is empty.
type Sum[T Float] struct {
	scaled, products []term[T]
	length           int // of the shortest vector
}

// The assembly depends on this layout.
type term[T Float] struct {
	x, a  []T
	scale T
}

// Reset empties the sum and keeps its storage.
func (s *Sum[T]) Reset() {
	s.scaled, s.products = s.scaled[:0], s.products[:0]
}

// Add adds the term a·x.
func (s *Sum[T]) Add(a T, x []T) {
	s.limit(len(x))
	t := grow(&s.scaled)
	t.x, t.scale = x, a
}

// AddProduct adds the elementwise product of a and x.
func (s *Sum[T]) AddProduct(a, x []T) {
	s.limit(min(len(a), len(x)))
	t := grow(&s.products)
	t.x, t.a = x, a
}

// grow adds a term for the caller to fill in. Appending a whole one would copy
// it through the stack, which stalls for longer than a short row takes to sum.
func grow[T Float](terms *[]term[T]) *term[T] {
	n := len(*terms)
	if n == cap(*terms) {
		*terms = append(*terms, term[T]{})
	}
	*terms = (*terms)[:n+1]
	return &(*terms)[n]
}

func (s *Sum[T]) limit(length int) {
	if s.empty() || length < s.length {
		s.length = length
	}
}

func (s *Sum[T]) empty() bool { return len(s.scaled)+len(s.products) == 0 }

// Eval sets dst[i] to element at+i of the sum. A term may be dst itself, but
// must not overlap it otherwise.
func (s *Sum[T]) Eval(dst []T, at int) {
	if at < 0 || !s.empty() && at+len(dst) > s.length {
		panic("kernel: sum evaluated beyond its terms")
	}
	s.eval(dst, at)
}

func sumGo[T Float](dst []T, at int, scaled, products []term[T]) {
	var buffer [256]T
	for len(dst) > 0 {
		total := buffer[:min(len(dst), len(buffer))]
		clear(total)
		for _, t := range scaled {
			for i, x := range t.x[at:][:len(total)] {
				total[i] += t.scale * x
			}
		}
		for _, t := range products {
			a := t.a[at:][:len(total)]
			for i, x := range t.x[at:][:len(total)] {
				total[i] += a[i] * x
			}
		}
		dst, at = dst[copy(dst, total):], at+len(total)
	}
}
