// Package ticking has goroutines that wake by themselves, and outlive every lock.
package ticking

import (
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// What only those goroutines touch.
var (
	ticks   atomic.Int64
	mu      sync.Mutex
	samples []time.Time
)

// Variable names the environment variable with which init starts all of them.
const Variable = "TICKING"

func init() {
	if os.Getenv(Variable) != "" {
		Count()
		Sample()
		Chain()
		Nap()
	}
}

// Every calls f on a ticker.
func Every(f func()) {
	go func() {
		for range time.Tick(time.Millisecond) {
			f()
		}
	}()
}

// Count counts ticks.
func Count() { Every(func() { ticks.Add(1) }) }

// Sample has one goroutine send the time to another.
func Sample() {
	times := make(chan time.Time)
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		for {
			select {
			case now := <-time.After(3 * time.Millisecond):
				times <- now
			case <-ctx.Done():
				return
			}
		}
	}()
	go func() {
		for now := range times {
			mu.Lock()
			samples = append(samples[:0], now)
			mu.Unlock()
		}
	}()
}

// Chain has each timer's function set the next timer.
func Chain() { time.AfterFunc(time.Millisecond, func() { ticks.Add(1); Chain() }) }

// Nap sleeps in a loop that never does the same twice.
func Nap() {
	go func() {
		for n := int64(0); ; n++ {
			time.Sleep(time.Millisecond)
			ticks.Store(n)
		}
	}()
}
