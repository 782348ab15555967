// Command purego-host starts Python without cgo. Four goroutines and four Python threads
// then count under a lock that Go made, and under a threading.Lock.
//
//	CGO_ENABLED=0 go run ./examples/purego-host
//
// It uses the first libpython that it finds, or the one in PYSYNC_LIBPYTHON.
package main

import (
	_ "embed"
	"log"
	"sync"

	"github.com/pysync/pysync"
)

//go:embed threads.py
var script string

func main() {
	lib, err := pysync.Open("")
	check(err)
	check(lib.Initialize())
	goLock := lib.NewMutex()
	check(lib.Export("go_lock", goLock))
	check(lib.Run(script))
	pyLock, err := lib.ImportLock("__main__", "py_lock")
	check(err)

	var goroutines sync.WaitGroup
	for range 4 {
		check(lib.Run("threading.Thread(target=count).start()"))
		goroutines.Go(func() { count(lib, goLock, "add('go_lock')"); count(lib, pyLock, "add('py_lock')") })
	}
	goroutines.Wait()
	check(lib.Finalize()) // waits for Python's threads, and runs its exit handlers
}

func count(lib *pysync.Library, lock sync.Locker, add string) {
	for range 250 {
		lock.Lock()
		check(lib.Run(add))
		lock.Unlock()
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
