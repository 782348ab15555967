// Package lockers has two sound reader-writer locks with every call that the suite knows.
//
// The mutation run makes a copy of a file for each mutant, in which the name of the file's
// lock gets a number. So every name that a file declares must have that name in it.
package lockers
