package format

import (
	"regexp"
	"sync"
)

// pattern returns a regular expression that is compiled when it is first used, so that
// a program that reads no text does not wait for it at the start.
func pattern(expr string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
}
