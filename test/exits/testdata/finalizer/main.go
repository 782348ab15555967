// Command finalizer stops Python while goroutines and Python's threads are hard at work
// on one lock, and checks that all come through. Its argument is a round's number.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ebitengine/purego"

	"github.com/pysync/pysync"
)

const script = `
import ctypes, threading
from pysync import busy, held
call_go = ctypes.CFUNCTYPE(None)(%d)

def work():
    while not threading._SHUTTING_DOWN:
        with busy:
            call_go()
    call_go()
    print("joined\n", end="")

def loop():
    while True:
        with busy:
            pass

for _ in range(2):
    threading.Thread(target=work).start()
    threading.Thread(target=loop, daemon=True).start()
    threading.Thread(target=held.acquire, daemon=True).start()
`

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	round, err := strconv.Atoi(os.Args[1])
	check(err)
	lib, err := pysync.Open("")
	check(err)
	check(lib.Initialize())
	busy, held := lib.NewMutex(), lib.NewMutex()
	check(errors.Join(lib.Export("busy", busy), lib.Export("held", held)))
	held.Lock()
	attach := func() error { return lib.Attach(func(*pysync.Thread) {}) }
	check(lib.Run(fmt.Sprintf(script, purego.NewCallback(func() uintptr { check(attach()); return 0 }))))

	var all sync.WaitGroup
	var stopped atomic.Bool
	for _, step := range []func() error{
		attach,
		func() error { return lib.Run("pass") },
		func() error { return lib.OnMain(func(*pysync.Thread) {}) },
		func() error { return lib.Pin(func() { _ = attach() }) },
	} {
		all.Go(func() {
			err := step()
			for ; err == nil; err = step() {
				time.Sleep(10 * time.Millisecond) // Finalize needs a moment with no goroutine inside
			}
			if !errors.Is(err, pysync.ErrNotRunning) {
				log.Fatal(err)
			}
		})
		all.Go(func() {
			for !stopped.Load() {
				busy.Lock()
				busy.Unlock()
			}
			busy.Lock()
			busy.Unlock()
		})
		all.Go(func() { held.Lock(); held.Unlock() })
	}

	time.Sleep(time.Duration(round%7) * time.Millisecond)
	for err = lib.Finalize(); errors.Is(err, pysync.ErrBusy); err = lib.Finalize() {
		time.Sleep(100 * time.Microsecond)
	}
	check(err)
	stopped.Store(true)
	held.Unlock()
	all.Wait()
	fmt.Println("nobody stranded")
}
