package pure_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

func ExampleMutex() {
	var counter struct {
		mu pure.Mutex // one byte
		n  uint8
	}
	var wg pure.WaitGroup
	for range 100 {
		wg.Go(func() {
			counter.mu.Lock()
			defer counter.mu.Unlock()
			counter.n++
		})
	}
	wg.Wait()
	fmt.Println(counter.n, "counted in", unsafe.Sizeof(counter), "bytes")
	// Output: 100 counted in 2 bytes
}

func ExampleMutex_LockTimed() {
	var mu pure.Mutex
	fmt.Println(mu.LockTimed(time.Millisecond, 0), mu.Bits())
	fmt.Println(mu.LockTimed(time.Millisecond, 0), mu.Bits())
	mu.Unlock()
	fmt.Println(mu.Bits())
	// Output:
	// LockAcquired 1
	// LockFailure 3
	// 0
}

func ExampleEvent() {
	var loaded pure.Event
	var config string
	fmt.Println(loaded.WaitTimed(time.Millisecond, false))
	go func() {
		config = "ready"
		loaded.Notify()
	}()
	loaded.Wait()
	fmt.Println(config)
	// Output:
	// false
	// ready
}

func ExampleOnceFlag() {
	var connected pure.OnceFlag
	attempts := 0
	connect := func() error {
		attempts++
		if attempts == 1 {
			return errors.New("connection refused")
		}
		return nil
	}
	for range 3 {
		err := connected.Do(connect)
		fmt.Println(attempts, err)
	}
	// Output:
	// 1 connection refused
	// 2 <nil>
	// 2 <nil>
}

func ExampleRWMutex() {
	var rw pure.RWMutex
	rw.RLock()
	fmt.Println("second reader:", rw.TryRLock())
	fmt.Println("writer:", rw.TryLock())
	rw.RUnlock()
	rw.RUnlock()
	fmt.Println("writer:", rw.TryLock())
	// Output:
	// second reader: true
	// writer: false
	// writer: true
}

func ExampleRecursiveMutex() {
	var mu pure.RecursiveMutex
	var load func(id pure.Ident, modules []string)
	load = func(id pure.Ident, modules []string) {
		mu.Lock(id)
		defer mu.Unlock(id)
		if len(modules) > 1 {
			load(id, modules[1:])
		}
		fmt.Println("loaded", modules[0])
	}
	load(pure.NewIdent(), []string{"app", "json"})
	// Output:
	// loaded json
	// loaded app
}

// Each word of the payload is atomic, so the race detector has nothing to
// report. The lock adds that the words belong together.
func ExampleSeqLock() {
	var point struct {
		seq  pure.SeqLock
		x, y atomic.Int64
	}
	read := func() (x, y int64) {
		for {
			begun := point.seq.BeginRead()
			x, y = point.x.Load(), point.y.Load()
			if point.seq.EndRead(begun) {
				return x, y
			}
		}
	}

	var writer pure.WaitGroup
	writer.Go(func() {
		for n := range int64(1000) {
			point.seq.LockWrite()
			point.x.Store(n)
			point.y.Store(-n)
			point.seq.UnlockWrite()
		}
	})
	x, y := read()
	fmt.Println(x + y)
	writer.Wait()
	// Output: 0
}

func ExampleRawMutex() {
	var mu pure.RawMutex
	mu.Lock()
	fmt.Println(mu.Bits())
	mu.Unlock()
	fmt.Println(mu.Bits())
	// Output:
	// 1
	// 0
}

// Transfers in opposite directions would deadlock two plain Lock calls.
func ExampleCriticalSection() {
	type account struct {
		mu      pure.Mutex
		balance int
	}
	transfer := func(from, to *account, amount int) {
		var thread pure.Thread
		var section pure.CriticalSection
		section.Begin2(&thread, &from.mu, &to.mu)
		defer section.End(&thread)
		from.balance -= amount
		to.balance += amount
	}
	a, b := &account{balance: 100}, &account{balance: 100}
	var wg pure.WaitGroup
	wg.Go(func() { transfer(a, b, 30) })
	wg.Go(func() { transfer(b, a, 10) })
	wg.Wait()
	fmt.Println(a.balance, b.balance)
	// Output: 80 120
}

// A thread that waits inside a section lets go of the section's mutex meanwhile.
func ExampleThread() {
	var mu pure.Mutex
	var visited pure.Event
	var thread pure.Thread
	var section pure.CriticalSection

	section.Begin(&thread, &mu)
	go func() {
		mu.Lock()
		defer mu.Unlock()
		fmt.Println("the other goroutine is in")
		visited.Notify()
	}()
	visited.WaitAs(&thread) // a plain Wait would deadlock
	fmt.Println("held again:", mu.IsLocked())
	section.End(&thread)
	// Output:
	// the other goroutine is in
	// held again: true
}

// A latch built on the parking lot.
func ExamplePark() {
	var open atomic.Bool
	key := unsafe.Pointer(&open)
	go func() {
		open.Store(true)
		pure.UnparkAll(key)
	}()
	for !open.Load() {
		pure.Park(key, func() bool { return !open.Load() }, -1, nil, false)
	}
	fmt.Println("open")
	// Output: open
}

func ExampleParkIfEqual() {
	word := uint32(7)
	fmt.Println(pure.ParkIfEqual(&word, 8, time.Millisecond, nil, false))
	fmt.Println(pure.ParkIfEqual(&word, 7, time.Millisecond, nil, false))
	// Output:
	// ParkAgain
	// ParkTimeout
}

func ExampleMutex_LockContext() {
	var mu pure.Mutex
	mu.Lock()
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	if err := mu.LockContext(ctx); err != nil {
		fmt.Println("not locked:", err)
		return
	}
	defer mu.Unlock()
	// Output: not locked: context deadline exceeded
}

func ExampleRWMutex_LockContext() {
	var rw pure.RWMutex
	rw.RLock()
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println("writer:", rw.LockContext(ctx))
	fmt.Println("next reader:", rw.RLockContext(context.Background()))
	// Output:
	// writer: context deadline exceeded
	// next reader: <nil>
}

func ExampleEvent_WaitContext() {
	var ready pure.Event
	ctx, cancel := context.WithCancel(context.Background())
	go cancel()
	fmt.Println(ready.WaitContext(ctx))
	// Output: context canceled
}
