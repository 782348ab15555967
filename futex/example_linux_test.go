package futex_test

import (
	"fmt"
	"log"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/futex"
)

func ExampleWait() {
	var ready uint32
	go func() {
		atomic.StoreUint32(&ready, 1)
		if _, err := futex.Wake(&ready, -1, futex.Private); err != nil {
			log.Fatal(err)
		}
	}()
	for atomic.LoadUint32(&ready) == 0 {
		if _, err := futex.Wait(&ready, 0, -1, futex.Private); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(futex.Wait(&ready, 0, time.Millisecond, futex.Private))
	fmt.Println(futex.Wait(&ready, 1, time.Millisecond, futex.Private))
	// Output:
	// Changed <nil>
	// TimedOut <nil>
}

func ExampleMutex_LockTimed() {
	var mu futex.Mutex
	mu.Lock()
	fmt.Println(mu.LockTimed(time.Millisecond))
	mu.Unlock()
	fmt.Println(mu.LockTimed(time.Millisecond))
	// Output:
	// false
	// true
}

// Every mapping of the file, in this process or another, has the same lock.
func ExampleMutexAt() {
	f, err := os.CreateTemp("", "lock")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _, _ = f.Close(), os.Remove(f.Name()) }()
	if err := f.Truncate(4096); err != nil { // Zero bytes are an unlocked mutex.
		log.Fatal(err)
	}
	attach := func() *futex.Mutex {
		mem, err := unix.Mmap(int(f.Fd()), 0, 4096, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		if err != nil {
			log.Fatal(err)
		}
		mu, err := futex.MutexAt(mem, 0)
		if err != nil {
			log.Fatal(err)
		}
		return mu
	}

	ours, theirs := attach(), attach()
	ours.Lock()
	fmt.Println(theirs.TryLock())
	ours.Unlock()
	fmt.Println(theirs.TryLock())
	// Output:
	// false
	// true
}
