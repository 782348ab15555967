// Package old is in a version of Go in which a loop has one variable for all its turns.
package old

// Shared reports whether two turns of a loop over a channel have the same variable.
func Shared() bool {
	c := make(chan int, 2)
	c <- 1
	c <- 2
	close(c)
	var seen []*int
	for n := range c {
		seen = append(seen, &n)
	}
	return seen[0] == seen[1] && *seen[0] == 2
}
