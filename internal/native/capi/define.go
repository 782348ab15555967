package capi

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// A Predicate is a Go function that Python can call. It runs attached, on the calling thread.
// Python must not call it in a forked child, which has no Go runtime.
type Predicate func(int) bool

// A definition is a PyMethodDef, and the Predicate that it stands for.
type definition struct {
	name  unsafe.Pointer
	call  uintptr
	flags int32
	_     uintptr

	fn atomic.Value
}

// defined has each *definition by its name. A process has one libpython, and they last as long as it does.
var defined sync.Map

// Define gives a module functions. A later one of the same name replaces each, in every module that has it.
func (a *API) Define(module Object, predicates map[string]Predicate) error {
	for name, fn := range predicates {
		known, ok := defined.Load(name)
		if !ok {
			known, _ = defined.LoadOrStore(name, a.newDefinition(name))
		}
		d := known.(*definition)
		d.fn.Store(fn)
		if err := a.Add(module, name, a.Call("PyCFunction_NewEx", uintptr(unsafe.Pointer(d)), 0, 0)); err != nil {
			return err
		}
	}
	return nil
}

func (a *API) newDefinition(name string) *definition {
	const oneArgument = 8 // METH_O
	d := &definition{name: CString(name), flags: oneArgument}
	d.call = dl.Callback(func(_, argument Object) Object {
		n := int32(a.Call("PyLong_AsInt", argument))
		if n == -1 && a.Call("PyErr_Occurred") != 0 {
			return 0
		}
		return a.Bool(d.fn.Load().(Predicate)(int(n)))
	})
	return d
}

// Add gives a module an attribute, and consumes value. That is the result of a call, so may be 0.
func (a *API) Add(module Object, name string, value Object) error {
	if int32(a.Call("PyModule_Add", module, uintptr(CString(name)), value)) < 0 {
		return a.Err()
	}
	return nil
}

// Bool returns True or False.
func (a *API) Bool(b bool) Object {
	if b {
		return a.Call("PyBool_FromLong", 1)
	}
	return a.Call("PyBool_FromLong", 0)
}

// Paths makes a list of str, each decoded as a file name or an argument is.
func (a *API) Paths(texts ...string) (Object, error) {
	list, err := a.Checked(a.Call("PyList_New", 0))
	if err != nil {
		return 0, err
	}
	for _, text := range texts {
		item := a.Call("PyUnicode_DecodeFSDefault", uintptr(CString(text)))
		if item == 0 || int32(a.Call("PyList_Append", list, item)) < 0 {
			err = a.Err()
			a.Drop(item, list)
			return 0, err
		}
		a.Drop(item)
	}
	return list, nil
}
