package pysync_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"
	"unsafe"

	"github.com/pysync/pysync"
)

func Example() {
	var m pysync.Mutex
	m.Lock()
	fmt.Println(m.Bits())
	fmt.Println(m.LockTimed(time.Millisecond, 0), m.Bits()) // the parked bit stays
	m.Unlock()
	fmt.Println(m.Bits())
	// Output:
	// 1
	// LockFailure 3
	// 0
}

func ExampleMutex_LockContext() {
	var m pysync.Mutex
	m.Lock()
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(m.LockContext(ctx))
	// Output: context deadline exceeded
}

func ExampleOnceFlag() {
	var once pysync.OnceFlag
	fmt.Println(once.Do(func() error { return errors.New("not yet") }), once.Bits())
	fmt.Println(once.Do(func() error { return nil }), once.Bits())
	// Output:
	// not yet 0
	// <nil> 4
}

func ExampleCriticalSection() {
	var (
		m       pysync.Mutex
		thread  pysync.Thread
		section pysync.CriticalSection
	)
	section.Begin(&thread, &m)
	fmt.Println("inside:", m.IsLocked())
	thread.Detach(func() { fmt.Println("detached:", m.IsLocked()) })
	fmt.Println("attached again:", m.IsLocked())
	section.End(&thread)
	// Output:
	// inside: true
	// detached: false
	// attached again: true
}

func ExampleLibrary_EventAt() {
	// In a host, lib comes from Open or Process, and the memory from C or Python.
	lib, memory := pysync.Default(), make([]byte, 1)
	event := lib.EventAt(unsafe.Pointer(&memory[0]))
	go event.Notify()
	event.Wait()
	fmt.Println(event.IsSet())
	// Output: true
}

// The folder examples has two whole hosts.
func ExampleOpen() {
	lib, err := pysync.Open("") // the first libpython found
	if err != nil {
		log.Fatal(err)
	}
	if err := lib.Initialize(); err != nil {
		log.Fatal(err)
	}
	mutex := lib.MutexAt(unsafe.Pointer(new(uint8)))
	err = lib.Attach(func(*pysync.Thread) {
		mutex.Lock() // lets go of the GIL if it has to wait
		defer mutex.Unlock()
	})
	if err := errors.Join(err, lib.Finalize()); err != nil {
		log.Fatal(err)
	}
}
