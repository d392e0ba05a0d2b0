package main

// With y on its bound, x² − 4x is least at x = 2, where the multiplier of y is 5 − x > 0.
func Example() {
	main()
	// Output: optimal at [2.0 0.0]
}
