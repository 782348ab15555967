//go:build (linux || darwin || windows) && (amd64 || arm64)

// Command purego-host starts Python without cgo. Goroutines and Python threads
// then wait for one PyEvent, and count under one PyMutex.
//
//	CGO_ENABLED=0 go run ./examples/purego-host
//
// It uses the first libpython that it finds, or the one in PYSYNC_LIBPYTHON.
package main

import (
	_ "embed"
	"errors"
	"fmt"
	"log"
	"runtime"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/pysync/pysync"
)

//go:embed threads.py
var script string

// shared is the structure of that name in threads.py. Python owns the memory.
type shared struct {
	count        int64
	mutex, ready uint8
}

const threads, rounds = 4, 5000

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	lib, err := pysync.Open("")
	if err != nil {
		return err
	}
	if err := lib.Initialize(); err != nil {
		return err
	}
	python, err := bind(lib)
	if err != nil {
		return err
	}
	if err := python.run(script); err != nil {
		return err
	}
	address, err := python.eval(fmt.Sprintf("start(%d, %d)", threads, rounds))
	if err != nil {
		return err
	}
	s := (*shared)(address)
	mutex, ready := lib.MutexAt(unsafe.Pointer(&s.mutex)), lib.EventAt(unsafe.Pointer(&s.ready))

	count := func() {
		ready.Wait()
		for range rounds {
			mutex.Lock()
			seen := s.count
			runtime.Gosched() // without the lock, this would lose updates
			s.count = seen + 1
			mutex.Unlock()
		}
	}
	var goroutines sync.WaitGroup
	errs := make([]error, threads)
	for i := range threads {
		goroutines.Go(count)
		// An attached goroutine holds the GIL, and lets go of it while it waits.
		goroutines.Go(func() { errs[i] = lib.Attach(func(*pysync.Thread) { count() }) })
	}
	ready.Notify()
	goroutines.Wait()
	if err := errors.Join(append(errs, python.run("join()"))...); err != nil {
		return err
	}
	fmt.Printf("%v: %d Python threads and %d goroutines counted to %d\n", lib, threads, 2*threads, s.count)
	return lib.Finalize()
}

// An interpreter is the little of Python's C API that this program needs.
type interpreter struct {
	lib       *pysync.Library
	runString func(code string) int32
	addModule func(name string) uintptr
	getAttr   func(object uintptr, name string) uintptr
	asPointer func(number uintptr) unsafe.Pointer
	decRef    func(object uintptr)
}

func bind(lib *pysync.Library) (*interpreter, error) {
	p := &interpreter{lib: lib}
	for name, fn := range map[string]any{
		"PyRun_SimpleString": &p.runString, "PyImport_AddModule": &p.addModule,
		"PyObject_GetAttrString": &p.getAttr, "PyLong_AsVoidPtr": &p.asPointer, "Py_DecRef": &p.decRef,
	} {
		address, err := lib.Symbol(name)
		if err != nil {
			return nil, err
		}
		purego.RegisterFunc(fn, address)
	}
	return p, nil
}

func (p *interpreter) run(code string) error {
	var status int32
	err := p.lib.Attach(func(*pysync.Thread) { status = p.runString(code) })
	if status != 0 {
		return errors.New("the Python code raised the exception above")
	}
	return err
}

// eval returns the value of an expression that gives an address.
func (p *interpreter) eval(expression string) (address unsafe.Pointer, err error) {
	if err := p.run("result = " + expression); err != nil {
		return nil, err
	}
	err = p.lib.Attach(func(*pysync.Thread) {
		result := p.getAttr(p.addModule("__main__"), "result")
		defer p.decRef(result)
		address = p.asPointer(result)
	})
	return address, err
}
