// Package cthreads drives a library's PyMutex from plain C threads.
package cthreads

// #cgo CFLAGS: -O2 -Wall -Wextra -Wno-unused-parameter
// #cgo LDFLAGS: -pthread
// #include "threads.h"
import "C"

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/pysync/pysync"
)

// A Load says what the threads do. Hold and Outside are in multiply-adds.
type Load struct {
	Threads, Hold, Outside int
	Warm, Measure          time.Duration
}

// Run returns how many times the mutex was taken after warming up, and in what time.
func Run(lib *pysync.Library, load Load) (ops int64, elapsed time.Duration, err error) {
	lock, lockErr := lib.Symbol("PyMutex_Lock")
	unlock, unlockErr := lib.Symbol("PyMutex_Unlock")
	if err := errors.Join(lockErr, unlockErr); err != nil {
		return 0, 0, err
	}
	var result C.bench_result
	if errno := C.bench_threads(C.bench_load{
		lock: C.uintptr_t(lock), unlock: C.uintptr_t(unlock),
		threads: C.int(load.Threads), hold: C.int(load.Hold), outside: C.int(load.Outside),
		warm_ns: C.int64_t(load.Warm), measure_ns: C.int64_t(load.Measure),
	}, &result); errno != 0 {
		return 0, 0, fmt.Errorf("starting %d threads: %w", load.Threads, syscall.Errno(errno))
	}
	if result.total != result.counted {
		return 0, 0, fmt.Errorf("the lock does not exclude: %d of %d increments arrived", result.counted, result.total)
	}
	return int64(result.measured), time.Duration(result.elapsed_ns), nil
}
