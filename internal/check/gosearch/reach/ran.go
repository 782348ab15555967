package reach

import "slices"

// Coverage has, for each rewritten file that has run, a byte for each of its
// statements, which is 1 if that has run.
type Coverage map[string][]byte

var counters = Coverage{}

// Count is given the bytes that a file's statements set.
func Count(file string, ran []byte) { counters[file] = ran }

// Forget forgets what has run so far.
func Forget() {
	for _, ran := range counters {
		clear(ran)
	}
}

// Ran returns what has run since Forget.
func Ran() Coverage {
	c := Coverage{}
	c.Add(counters)
	return c
}

// Add adds what has run in other.
func (c Coverage) Add(other Coverage) {
	for file, ran := range other {
		if !slices.Contains(ran, 1) {
			continue
		}
		sum := slices.Clone(ran)
		for i, was := range c[file] {
			sum[i] |= was
		}
		c[file] = sum
	}
}
