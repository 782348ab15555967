// Package watch lets tests wait on states, under a watchdog, instead of sleeping.
package watch

import (
	"runtime"
	"sync"
	"testing"
	"time"
)

// Limit is how long a test waits for something that must happen. It only
// turns a hang into a failure; no passing test depends on it.
const Limit = 2 * time.Minute

// Until waits for cond to hold. what names the state, for the failure message.
func Until(t testing.TB, what string, cond func() bool) {
	t.Helper()
	start := time.Now()
	for tries := 0; !cond(); tries++ {
		if time.Since(start) > Limit {
			hung(t, what)
		}
		if tries < 100 {
			runtime.Gosched()
		} else {
			time.Sleep(100 * time.Microsecond)
		}
	}
}

// Recv waits for a value from c.
func Recv[T any](t testing.TB, what string, c <-chan T) (v T) {
	t.Helper()
	timer := time.NewTimer(Limit)
	defer timer.Stop()
	select {
	case v = <-c:
	case <-timer.C:
		hung(t, what)
	}
	return v
}

// Go runs f on a new goroutine and delivers its result.
func Go[T any](f func() T) <-chan T {
	c := make(chan T, 1)
	go func() { c <- f() }()
	return c
}

// Start runs f(0) to f(n-1) on n goroutines. The channel closes when all have ended.
func Start(n int, f func(i int)) <-chan struct{} {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	done := make(chan struct{})
	go func() { wg.Wait(); close(done) }()
	return done
}

// All runs f(0) to f(n-1) on n goroutines and waits for them.
func All(t testing.TB, n int, f func(i int)) {
	t.Helper()
	Recv(t, "every goroutine to end", Start(n, f))
}

func hung(t testing.TB, what string) {
	t.Helper()
	stacks := make([]byte, 1<<16)
	t.Fatalf("waited %v for %s\n%s", Limit, what, stacks[:runtime.Stack(stacks, true)])
}
