//go:build cgo && libpython

// Command cgo-host links libpython through cgo and starts it itself. Its own C,
// its goroutines and Python code count under one PyMutex, which C owns.
// The compiled engine is in the same binary, with a parking lot of its own.
//
//	make fetch
//	CGO_CFLAGS="$(python3.13-config --includes)" \
//	CGO_LDFLAGS="$(python3.13-config --ldflags --embed)" \
//	go run -tags libpython ./examples/cgo-host
package main

/*
#include <Python.h>

PyMutex mutex;
long count;

// Counts as C code inside Python would: attached, and detaching to wait.
static void count_in_c(int rounds) {
	PyGILState_STATE state = PyGILState_Ensure();
	for (int i = 0; i < rounds; i++) {
		PyMutex_Lock(&mutex);
		count++;
		PyMutex_Unlock(&mutex);
	}
	PyGILState_Release(state);
}

// Gives Python the count's memory. The caller is attached.
static int share_count(void) {
	PyObject *memory = PyMemoryView_FromMemory((char *)&count, sizeof count, PyBUF_WRITE);
	return PyModule_Add(PyImport_AddModule("__main__"), "memory", memory);
}
*/
import "C"

import (
	"fmt"
	"log"
	"runtime"
	"sync"
	"unsafe"

	"github.com/pysync/pysync"
)

const workers, rounds = 4, 5000

const countInPython = `
from pysync import mutex
count = memory.cast("l")
for _ in range(%d):
    with mutex:
        count[0] += 1
`

// Python must be stopped on the OS thread that started it.
func init() { runtime.LockOSThread() }

func main() {
	C.Py_InitializeEx(0)
	if C.share_count() != 0 {
		log.Fatal("Python did not take the count")
	}
	mainThread := C.PyEval_SaveThread()

	python, err := pysync.Process()
	check(err)
	shared := python.MutexAt(unsafe.Pointer(&C.mutex))
	check(python.Export("mutex", shared))
	compiled, err := pysync.Compiled()
	check(err)
	var own pysync.Mutex // on the compiled engine
	ownCount := 0

	var all sync.WaitGroup
	for range workers {
		all.Go(func() { C.count_in_c(rounds) })
		all.Go(func() { count(shared, &C.count) })
		all.Go(func() { check(python.Run(fmt.Sprintf(countInPython, rounds))) })
		all.Go(func() { count(&own, &ownCount) })
	}
	all.Wait()
	fmt.Printf("%v: C, Go and Python counted to %d\n", python, C.count)
	fmt.Printf("%v: Go counted to %d\n", compiled, ownCount)

	C.PyEval_RestoreThread(mainThread)
	if C.Py_FinalizeEx() != 0 {
		log.Fatal("Python did not stop cleanly")
	}
}

func count[T C.long | int](lock sync.Locker, n *T) {
	for range rounds {
		lock.Lock()
		seen := *n
		runtime.Gosched() // without the lock, this would lose updates
		*n = seen + 1
		lock.Unlock()
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
