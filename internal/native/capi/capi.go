// Package capi is the little of Python's C API that pysync itself needs. Unless a
// comment says otherwise, the calling goroutine must be attached.
package capi

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// An Object is a PyObject pointer. Those that this package returns are new
// references, which the caller gives to [API.Drop].
type Object = uintptr

// An API reaches the functions of one libpython by name.
type API struct {
	handle  dl.Handle
	symbols sync.Map // of string to uintptr
}

// New returns the API of the libpython behind handle.
func New(handle dl.Handle) *API { return &API{handle: handle} }

// Symbol returns the address of a function or variable, or 0. It needs no thread state.
func (a *API) Symbol(name string) uintptr {
	cached, ok := a.symbols.Load(name)
	if ok {
		return cached.(uintptr)
	}
	addr := a.handle.Symbol(name)
	a.symbols.Store(name, addr)
	return addr
}

// Call calls a function that every supported Python exports, with integers and
// pointers. Of a result that is narrower than a word, only the low bits count.
//
//go:uintptrescapes
func (a *API) Call(name string, args ...uintptr) uintptr {
	fn := a.Symbol(name)
	if fn == 0 {
		panic("pysync: this libpython does not export " + name)
	}
	return dl.Call(fn, args...)
}

// CString returns s with a final zero. Convert it to uintptr within the argument
// list of Call, which keeps it alive.
func CString(s string) unsafe.Pointer { return unsafe.Pointer(&append([]byte(s), 0)[0]) }

// Drop gives up references. It ignores 0.
func (a *API) Drop(objects ...Object) {
	for _, o := range objects {
		a.Call("Py_DecRef", o)
	}
}

// Checked returns o, or the exception that is set if o is 0.
func (a *API) Checked(o Object) (Object, error) {
	if o == 0 {
		return 0, a.Err()
	}
	return o, nil
}

// Str makes a str. Bytes that are not UTF-8 are kept as os.fsdecode keeps them.
func (a *API) Str(s string) (Object, error) {
	return a.Checked(a.Call("PyUnicode_DecodeUTF8", uintptr(CString(s)), uintptr(len(s)),
		uintptr(CString("surrogateescape"))))
}

// Text returns str(o).
func (a *API) Text(o Object) (string, error) {
	text, ok := a.text(o)
	if !ok {
		return "", a.Err()
	}
	return text, nil
}

// text is Text, but leaves the exception set.
func (a *API) text(o Object) (string, bool) {
	str := a.Call("PyObject_Str", o)
	if str == 0 {
		return "", false
	}
	encoded := a.Call("PyUnicode_AsEncodedString", str, uintptr(CString("utf-8")), uintptr(CString("backslashreplace")))
	defer a.Drop(str, encoded)
	if encoded == 0 {
		return "", false
	}
	start := (*byte)(dl.Pointer(a.Call("PyBytes_AsString", encoded)))
	return string(unsafe.Slice(start, a.Call("PyBytes_Size", encoded))), true
}

// Import imports a module.
func (a *API) Import(name string) (Object, error) {
	return a.Checked(a.Call("PyImport_ImportModule", uintptr(CString(name))))
}

// Attr returns an attribute of o.
func (a *API) Attr(o Object, name string) (Object, error) {
	return a.Checked(a.Call("PyObject_GetAttrString", o, uintptr(CString(name))))
}

// Invoke calls the attribute of o with that name. It borrows the arguments.
func (a *API) Invoke(o Object, name string, args ...Object) (Object, error) {
	return a.Checked(a.invoke(o, name, args...))
}

// invoke is Invoke, but leaves the exception set.
func (a *API) invoke(o Object, name string, args ...Object) Object {
	fn := a.Call("PyObject_GetAttrString", o, uintptr(CString(name)))
	if fn == 0 {
		return 0
	}
	defer a.Drop(fn)
	return a.Call("PyObject_Vectorcall", fn, uintptr(unsafe.Pointer(unsafe.SliceData(args))), uintptr(len(args)), 0)
}
