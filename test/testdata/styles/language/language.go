// Package language uses every form that is rewritten, and checks what each does.
package language

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	clock "time"
	"unsafe"
)

// Check returns what went wrong.
func Check() error {
	var errs []error
	for name, pair := range [][2]string{
		{channels(), "1 true 0 false 6 2 x nil"},
		{selects(), "default got7 sent again ended a b"},
		{goroutines(), "[1 2 3 4 5 6 7]"},
		{words(), "-1 6 4 5 true 2 b true 4 8"},
		{others(), "1 1 false true v true"},
		{timers(), "true false 2 context deadline exceeded true"},
		{line(), "language.go:190"},
	} {
		if pair[0] != pair[1] {
			errs = append(errs, fmt.Errorf("check %d gives %q, and must give %q", name, pair[0], pair[1]))
		}
	}
	return errors.Join(errs...)
}

func say(values ...any) string { return strings.TrimSpace(fmt.Sprintln(values...)) }

type numbers chan int

func sum[C ~chan int](c C) (total int) {
	for n := range c {
		n := n
		total += n
	}
	return total
}

func channels() string {
	c := make(numbers, 3)
	c <- 1
	a, ok := (<-c)
	for n := range 3 {
		c <- n + 1
	}
	close(c)
	total := sum(c)
	var b, open = <-c
	nested := make(chan chan int, 1)
	nested <- make(chan int, 1)
	inner := <-nested
	inner <- 3
	values := make(chan any, 2)
	values <- "x"
	values <- nil
	close := func(chan int) {}
	close(inner)
	return strings.Replace(say(a, ok, b, open, total, 6/<-inner, <-values, <-values), "<nil>", "nil", 1)
}

func first(a, b <-chan string) string {
	select {
	case s := <-a:
		return s
	case s, _ := <-b:
		return s
	}
}

func selects() string {
	var log []any
	c, unbuffered := make(chan int, 1), make(chan string)
	got := map[string]int{}
loop:
	for turn := 0; ; turn++ {
		var ok bool
		select {
		default:
			log = append(log, "default")
			c <- 7
		case got["n"], ok = <-c:
			if !ok {
				log = append(log, "ended")
				break loop
			}
			log = append(log, fmt.Sprint("got", got["n"]))
			select {
			case c <- 8:
				log = append(log, "sent")
			case <-unbuffered:
			}
			for got["n"] = range c {
				log = append(log, "again")
				close(c)
			}
		}
	}
	go func() { unbuffered <- "a"; unbuffered <- "b" }()
	return say(append(log, first(unbuffered, nil), first(nil, unbuffered))...)
}

type slots struct {
	sync.WaitGroup
	n [7]int
}

func (s *slots) set(at uint8, more ...int) {
	defer s.Done()
	s.n[at] = int(at) + 1 + len(more)
}

func generic[T any](s *slots, at uint8, _ T) { s.set(at) }

func goroutines() string {
	s := new(slots)
	s.Add(7)
	at := uint8(0)
	go s.set(at)
	at = 1
	go (*slots).set(s, 1, nil...)
	go generic(s, 2, 1.5)
	go generic[error](s, 3, nil)
	go generic(func() (*slots, uint8, bool) { return s, 4, true }())
	done := make(chan int)
	go close(done)
	go func(n int) int { <-done; s.set(5); return n }(int(at))
	s.Go(func() { s.set(6) })
	s.Wait()
	return say(s.n)
}

func words() string {
	var (
		signed  int64
		small   atomic.Uint32
		flag    atomic.Bool
		pointer atomic.Pointer[int]
		value   atomic.Value
		raw     unsafe.Pointer
		n       = 2
		add     = atomic.AddInt64
	)
	small.Store(6)
	pointer.CompareAndSwap(nil, &n)
	value.Store("a")
	value.CompareAndSwap("a", "b")
	atomic.StorePointer(&raw, unsafe.Pointer(&n))
	return say(add(&signed, -1), small.And(5), small.Or(1), small.Swap(0), !flag.Swap(true), *pointer.Load(), value.Load(),
		atomic.SwapPointer(&raw, nil) != nil, unsafe.Sizeof(small), unsafe.Sizeof(sync.Mutex{}))
}

func others() string {
	calls := 0
	once := sync.OnceValue(func() int { calls++; return calls })
	var rw sync.RWMutex
	var table sync.Map
	rw.RLocker().Lock()
	table.Store("k", "v")
	v, ok := table.LoadAndDelete("k")
	return say(once(), once(), rw.TryLock(), rw.TryRLock(), v, ok)
}

func timers() string {
	began := clock.Now()
	long, short, ticker := clock.NewTimer(clock.Hour), clock.NewTimer(clock.Hour), clock.NewTicker(clock.Microsecond)
	defer ticker.Stop()
	short.Reset(clock.Microsecond)
	<-short.C
	ticks := 0
	for range ticker.C {
		if ticks++; ticks == 2 {
			break
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), 20*clock.Microsecond)
	defer cancel()
	<-ctx.Done()
	return say(long.Stop(), short.Stop(), ticks, ctx.Err(), clock.Since(began) >= 20*clock.Microsecond)
}

func line() string {
	_, file, line, _ := runtime.Caller(0)
	return fmt.Sprint(file[strings.LastIndex(file, "/")+1:], ":", line)
}
