// Package bench measures pysync's locks beside their peers. The last part of each
// benchmark's name is impl=NAME, so that "benchstat -col /impl" compares them:
//
//	go test -bench 'Contended/goroutines=8/' -count 6 | go tool benchstat -col /impl -
//
// The script run takes the samples for all the targets. This is a module of its own, so
// the peers are no dependency of pysync's users.
package bench
