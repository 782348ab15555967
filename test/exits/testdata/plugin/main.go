// Command plugin is Go loaded into Python, as a c-shared library, with goroutines that
// use the interpreter until they are refused.
package main

import "C"

import (
	"errors"
	"fmt"
	"log"
	"sync"

	"github.com/pysync/pysync"
)

var (
	lib     *pysync.Library
	workers sync.WaitGroup
)

func untilRefused(step func() error) {
	err := step()
	for err == nil {
		err = step()
	}
	if !errors.Is(err, pysync.ErrNotRunning) {
		log.Fatal(err)
	}
}

// Open comes first.
//
//export Open
func Open() {
	var err error
	if lib, err = pysync.Process(); err != nil {
		log.Fatal(err)
	}
}

// Start starts the goroutines.
//
//export Start
func Start() {
	attach := func() error { return lib.Attach(func(*pysync.Thread) {}) }
	run := func() error { return lib.Run("import time; time.sleep(0)") }
	detach := func() error { return lib.Attach(func(t *pysync.Thread) { t.Detach(func() {}) }) }
	for _, step := range []func() error{attach, attach, run, detach} {
		workers.Go(func() { untilRefused(step) })
		workers.Go(func() { untilRefused(func() error { return lib.Pin(func() { untilRefused(step) }) }) })
	}
}

// Stay leaves a goroutine inside Attach for good.
//
//export Stay
func Stay() {
	inside := make(chan struct{})
	go func() {
		log.Fatal(lib.Attach(func(t *pysync.Thread) { t.Detach(func() { close(inside); select {} }) }))
	}()
	<-inside
}

// Use is for an exit handler, in which goroutines must still be let in.
//
//export Use
func Use() {
	done := make(chan error)
	go func() { done <- lib.Run("print('used')") }()
	if err := <-done; err != nil {
		log.Fatal(err)
	}
}

// Report is for C's atexit, when Python has gone.
//
//export Report
func Report() {
	workers.Wait()
	fmt.Println("all refused")
}

func main() {}
