package capi

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// A Function is a Go function that Python can call with one argument. It returns a new
// reference, or 0 with an exception set. It runs attached, on the calling thread. Python
// must not call it in a forked child, which has no Go runtime.
type Function func(Object) Object

// A Predicate is a Function from an int to a bool.
type Predicate func(int) bool

// A definition is a PyMethodDef, and what it stands for.
type definition struct {
	name  unsafe.Pointer
	call  uintptr
	flags int32
	_     uintptr

	fn Function
}

// A process has one libpython, and its definitions last as long as it does.
var defined struct {
	sync.Mutex
	byName map[string]*definition
	call   uintptr
}

// DefineFunction gives a module a function. A later one of the same name replaces it,
// in every module that has it.
func (a *API) DefineFunction(module Object, name string, fn Function) error {
	def := uintptr(unsafe.Pointer(a.define(name, fn)))
	self, err := a.Checked(a.Call("PyLong_FromVoidPtr", def))
	if err != nil {
		return err
	}
	defer a.Drop(self)
	if int32(a.Call("PyModule_Add", module, uintptr(CString(name)), a.Call("PyCFunction_NewEx", def, self, 0))) < 0 {
		return a.Err()
	}
	return nil
}

// Define is DefineFunction for predicates.
func (a *API) Define(module Object, predicates map[string]Predicate) error {
	for name, fn := range predicates {
		if err := a.DefineFunction(module, name, func(argument Object) Object {
			n := int32(a.Call("PyLong_AsInt", argument))
			if n == -1 && a.Call("PyErr_Occurred") != 0 {
				return 0
			}
			return a.Bool(fn(int(n)))
		}); err != nil {
			return err
		}
	}
	return nil
}

func (a *API) define(name string, fn Function) *definition {
	defined.Lock()
	defer defined.Unlock()
	if defined.byName == nil {
		defined.byName, defined.call = map[string]*definition{}, dl.Callback(a.called)
	}
	if defined.byName[name] == nil {
		const oneArgument = 8 // METH_O
		defined.byName[name] = &definition{name: CString(name), call: defined.call, flags: oneArgument}
	}
	defined.byName[name].fn = fn
	return defined.byName[name]
}

func (a *API) called(self, argument Object) Object {
	def := (*definition)(dl.Pointer(a.Call("PyLong_AsVoidPtr", self)))
	defined.Lock()
	fn := def.fn
	defined.Unlock()
	return fn(argument)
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
