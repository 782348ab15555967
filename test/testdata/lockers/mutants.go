package lockers

import "sync"

// A mutant is a lock with one line changed. An argued one is listed as harmless.
type mutant struct {
	name   string
	argued bool
	create func() sync.Locker
}

var mutants []mutant

// addMutant is called by each file that the mutation run adds.
func addMutant(name string, argued bool, create func() sync.Locker) bool {
	mutants = append(mutants, mutant{name, argued, create})
	return true
}
