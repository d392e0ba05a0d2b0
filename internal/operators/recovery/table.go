package recovery

import (
	"math"
	"math/bits"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// falseRate is the most often that a mixture of columns passes for one column.
	falseRate = 1e-3
	// maxDigits gives a base of about ten in the largest buckets.
	maxDigits = 6
)

// A table deals the columns into buckets, and holds the products with each
// bucket, less what the known entries explain.
//
// A column's place in its bucket is written as digits, each of which takes a
// product. One digit serves where products are exact. Noise, or an entry that is
// faint beside the rest of its row, asks for more digits in a smaller base.
type table struct {
	shuffle
	buckets      int
	places       uint32 // in a bucket
	digits, base int
	slack        float64 // how far from a whole number a digit may be read

	// Row i has a cell of 1 + digits numbers for each bucket, from cells[start[i]·width].
	// A row that was finished before the table was made has none, and a negative start.
	start []int32
	cells []float64
}

// newTable chooses the fewest digits that can be read from a cell with this
// relative error. It leaves the cells to be made.
func newTable(n, buckets, seed int, relativeError float64) *table {
	t := &table{shuffle: newShuffle(n, seed), buckets: buckets}
	t.places = t.mask/uint32(t.parts()) + 1
	for t.digits = 1; ; t.digits++ {
		root := 1 / float64(t.digits)
		t.base, t.slack = int(math.Pow(float64(t.places), root))+1, math.Pow(falseRate, root)/2
		if t.digits == maxDigits || relativeError*float64(t.base) <= t.slack {
			return t
		}
	}
}

// parts returns the number of parts that the columns are dealt into. A lone
// bucket takes half of them. That is the cheapest way to separate two entries.
func (t *table) parts() int { return max(t.buckets, 2) }

// width returns the number of products that the table takes.
func (t *table) width() int { return t.buckets * (1 + t.digits) }

// next returns the buckets of the next table, given how many of this one's are
// still crowded in an open row: about as many. If all are, there is no telling how
// many entries they hide, and their number doubles. The last entries to be found
// are lone pairs, such as a diagonal entry and one that has always shared its bucket.
func (t *table) next(crowded float64) int {
	share := crowded / float64(t.buckets)
	if crowded = share * float64(t.parts()); crowded < 1.6 {
		return 1
	}
	return max(3, int(math.Round(crowded*(1+math.Pow(share, 4)))))
}

// row returns the cells of row i, if it has any.
func (t *table) row(i int) []float64 {
	if t.start[i] < 0 {
		return nil
	}
	return t.cells[int(t.start[i])*t.width():][:t.width()]
}

// A signature is a column's element in each of the probes of its bucket: a
// random weight, and that times the label of each digit.
type signature [1 + maxDigits]float64

// sign sets s to the signature of column j, and returns its bucket.
func (t *table) sign(s *signature, j int32) (bucket int) {
	position := t.forward(uint32(j))
	place, base := position%t.places, uint32(t.base)
	s[0] = weight(t.key, j)
	for k := 1; k < t.digits; k++ {
		s[k], place = s[0]*t.label(float64(place%base)), place/base
	}
	s[t.digits] = s[0] * t.label(float64(place))
	return int(position / t.places)
}

// probe sets x to the vector for product p of the table.
func (t *table) probe(space *kernel.Space, x []float64, p int) {
	space.Fill(x, 0)
	first := p / (1 + t.digits) * int(t.places)
	space.Team.For(min(int(t.places), int(t.mask)+1-first), rowCost, func(_, lo, hi int) {
		var s signature
		for position := first + lo; position < first+hi; position++ {
			if j := t.backward(uint32(position)); int(j) < len(x) {
				t.sign(&s, int32(j))
				x[j] = s[p%(1+t.digits)]
			}
		}
	})
}

// label returns a digit as a number between −1 and 1.
func (t *table) label(digit float64) float64 { return (2*digit+1)/float64(t.base) - 1 }

// subtract takes an entry's share out of the cells of its row.
func (t *table) subtract(cells []float64, e entry) {
	var s signature
	if bucket := t.sign(&s, e.column); bucket < t.buckets {
		cell := cells[bucket*(1+t.digits):][:1+t.digits]
		for k := range cell {
			cell[k] -= e.value * s[k]
		}
	}
}

// read returns the one entry that explains a cell to within tol, if there is one.
func (t *table) read(cell []float64, bucket int, tol float64) (e entry, ok bool) {
	base, place := float64(t.base), 0.0
	for k := t.digits; k > 0; k-- {
		exact := ((cell[k]/cell[0]+1)*base - 1) / 2
		digit := math.RoundToEven(exact)
		if !(math.Abs(exact-digit) <= t.slack && 0 <= digit && digit < base) || math.Abs(cell[k]-t.label(digit)*cell[0]) > tol {
			return e, false
		}
		place = place*base + digit
	}
	position := float64(bucket)*float64(t.places) + place
	if place >= float64(t.places) || position > float64(t.mask) {
		return e, false
	}
	e.column = int32(t.backward(uint32(position)))
	e.value = cell[0] / weight(t.key, e.column)
	return e, int(e.column) < len(t.start)
}

// weight returns a number of either sign that depends on the key and the column
// as if at random. Its size varies enough to keep equal entries from cancelling,
// and so little that dividing by it does not amplify errors.
func weight(key uint64, j int32) float64 {
	const one, signAndFraction = 0x3ff << 52, 1<<63 | (1<<50 - 1)
	return math.Float64frombits(scramble(key+uint64(j))&signAndFraction | one) // 1 to 1.25
}

// scramble mixes the bits of z by two wide multiplications.
func scramble(z uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64(z, golden)
	hi, lo = bits.Mul64(hi^lo, golden)
	return hi ^ lo
}

// keyOf returns the key of a stream of weights.
func keyOf(seed int) uint64 { return scramble(uint64(seed)<<32 + 1) }

// A shuffle is a random permutation of the numbers up to mask, which is computed
// and not stored: looking a column up would miss the cache.
type shuffle struct {
	key             uint64
	mask            uint32
	half            int       // at least half the bits, so that x ^ x>>half undoes itself
	factor, inverse [3]uint32 // odd
}

func newShuffle(n, seed int) shuffle {
	length := max(bits.Len(uint(n-1)), 1)
	s := shuffle{key: keyOf(seed), mask: 1<<length - 1, half: (length + 1) / 2}
	for k := range s.factor {
		a := uint32(scramble(s.key-uint64(k+1))) | 1
		inverse := a // right in three bits, which each of Newton's steps doubles
		for range 4 {
			inverse *= 2 - a*inverse
		}
		s.factor[k], s.inverse[k] = a, inverse
	}
	return s
}

func (s *shuffle) forward(x uint32) uint32 {
	for _, a := range s.factor {
		x = (x*a + uint32(s.key)) & s.mask
		x ^= x >> s.half
	}
	return x
}

func (s *shuffle) backward(x uint32) uint32 {
	for k := len(s.inverse) - 1; k >= 0; k-- {
		x ^= x >> s.half
		x = (x - uint32(s.key)) * s.inverse[k] & s.mask
	}
	return x
}
