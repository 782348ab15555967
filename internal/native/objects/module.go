package objects

import (
	"embed"
	"errors"
	"fmt"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/cfunc"
	"github.com/pysync/pysync/internal/native/dl"
)

//go:embed python/[a-z]*.py
var sources embed.FS

// A module is Python's half of the exported locks, loaded.
type module struct {
	exports   capi.Object // exports.py
	python    cfunc.Python
	waitTable *waitTable
}

// These are C's PyMethodDef, PyType_Slot and PyType_Spec, which are in the stable ABI.
type (
	methodDef struct {
		name     unsafe.Pointer
		function uintptr
		flags    int32
		doc      unsafe.Pointer
	}
	typeSlot struct {
		id    int32
		value unsafe.Pointer
	}
	typeSpec struct {
		name                unsafe.Pointer
		basicSize, itemSize int32
		flags               uint32
		slots               *typeSlot
	}
)

// definitions are kept for good, because Python's objects point into them.
type definitions struct {
	mutex     typeSpec
	functions []methodDef
}

var defined = sync.OnceValue(func() *definitions {
	const keywords, noArgs, fastCall, methodsSlot, baseType = 0x2, 0x4, 0x80, 64, 1 << 10
	c := cfunc.Functions()
	method := func(name string, function uintptr, flags int32, doc string) methodDef {
		return methodDef{capi.CString(name), function, flags, capi.CString(name + doc)}
	}
	methods := []methodDef{
		method("acquire", c.Acquire, fastCall|keywords,
			"($self, /, blocking=True, timeout=-1)\n--\n\nTake the lock, and report whether that succeeded."),
		method("release", c.Release, noArgs, "($self, /)\n--\n\nRelease the lock, whoever took it."),
		method("__enter__", c.Enter, noArgs, "($self, /)\n--\n\nTake the lock."),
		method("__exit__", c.Release, fastCall, "($self, /, *exception)\n--\n\nRelease the lock."),
		{},
	}
	slots := []typeSlot{{methodsSlot, unsafe.Pointer(&methods[0])}, {}}
	return &definitions{
		typeSpec{capi.CString("pysync._Mutex"), int32(unsafe.Sizeof(cfunc.Object{})), 0, baseType, &slots[0]},
		[]methodDef{method("call", c.Call, fastCall, ""), method("call_detached", c.CallDetached, fastCall, "")},
	}
})

// load makes the native module, and runs the Python files on top of it.
func load(api *capi.API) (*module, error) {
	const constantNone, constantTrue = 0, 2
	m := &module{waitTable: new(waitTable), python: cfunc.Python{
		True: api.Call("Py_GetConstant", constantTrue), None: api.Call("Py_GetConstant", constantNone),
		Vectorcall: api.Symbol("PyObject_Vectorcall"),
		FromLong:   api.Symbol("PyLong_AsVoidPtr"), ToLong: api.Symbol("PyLong_FromSsize_t"),
		Detach: api.Symbol("PyEval_SaveThread"), Attach: api.Symbol("PyEval_RestoreThread"),
		Monotonic: api.Symbol("PyTime_MonotonicRaw"), Unpark: api.Symbol("_PyParkingLot_Unpark"),
		WaitEvent: api.Symbol("PyEvent_Wait"),
	}}
	earlier := map[string]capi.Object{}
	defer func() {
		for _, o := range earlier {
			api.Drop(o)
		}
	}()
	for _, name := range []string{"native", "waits", "words", "locks", "exports"} {
		// Classes take their module's name, so each has the one that users know.
		o, err := api.Checked(api.Call("PyModule_New", uintptr(capi.CString("pysync"))))
		if err != nil {
			return nil, err
		}
		for other, value := range earlier {
			err = errors.Join(err, api.Add(o, other, api.Call("Py_NewRef", value)))
		}
		earlier[name] = o
		if name == "native" {
			err = m.fillNative(api, o)
		} else if err == nil {
			err = api.Exec(o, "<pysync."+name+">", source(name))
		}
		if err != nil {
			return nil, fmt.Errorf("loading its Python half: %w", err)
		}
	}
	m.exports = api.Call("Py_NewRef", earlier["exports"])
	return m, nil
}

func source(name string) string {
	text, err := sources.ReadFile("python/" + name + ".py")
	if err != nil {
		panic(err)
	}
	return string(text)
}

// fillNative gives a module what python/native.pyi lists.
func (m *module) fillNative(api *capi.API, native capi.Object) error {
	class := api.Call("PyType_FromSpec", uintptr(unsafe.Pointer(&defined().mutex)))
	if err := api.Add(native, "Mutex", class); err != nil {
		return err
	}
	self, err := api.Checked(api.Call("PyType_GenericAlloc", class, 0))
	if err != nil {
		return err
	}
	defer api.Drop(self)
	fields, python := unsafe.Offsetof(cfunc.Object{}.Python), uintptr(unsafe.Pointer(&m.python))
	*(*uintptr)(dl.Pointer(self + fields)) = python
	for i := range defined().functions {
		def := &defined().functions[i]
		function := api.Call("PyCFunction_NewEx", uintptr(unsafe.Pointer(def)), self, 0)
		if err := api.Add(native, dl.String(uintptr(def.name)), function); err != nil {
			return err
		}
	}

	var holders uintptr
	if hang.Holders {
		holders = 1
	}
	start := uintptr(unsafe.Pointer(m.waitTable))
	for name, value := range map[string]uintptr{
		"SWAP8": cfunc.Functions().Swap8, "SWAP64": cfunc.Functions().Swap64,
		"PARK": api.Symbol("_PyParkingLot_Park"), "UNPARK_ALL": api.Symbol("_PyParkingLot_UnparkAll"),
		"EVENT_WAIT": api.Symbol("PyEvent_WaitTimed"), "EVENT_NOTIFY": api.Symbol("_PyEvent_Notify"),
		"BYTEARRAY_START": api.Symbol("PyByteArray_AsString"),
		"FIELDS":          fields, "PYTHON": python,
		"TABLE_START": start, "SLOT_SIZE": unsafe.Sizeof(slot{}), "HOLDERS": holders,
	} {
		if err := api.Add(native, name, api.Call("PyLong_FromSize_t", value)); err != nil {
			return err
		}
	}
	const writable = 0x200
	return api.Add(native, "TABLE", api.Call("PyMemoryView_FromMemory", start, unsafe.Sizeof(*m.waitTable), writable))
}

// askFile is ask for a file of the folder python that stands alone.
func askFile(api *capi.API, name, function string, args ...any) (string, error) {
	module, err := api.Module("pysync."+name, source(name))
	if err != nil {
		return "", err
	}
	defer api.Drop(module)
	return ask(api, module, function, args...)
}

// borrowed is an object among the arguments of ask.
type borrowed capi.Object

// ask calls a function of a module with strings, integers, durations and objects, and returns str() of
// its result.
func ask(api *capi.API, module capi.Object, function string, args ...any) (string, error) {
	objects := make([]capi.Object, len(args))
	defer func() { api.Drop(objects...) }()
	for i, arg := range args {
		var err error
		switch arg := arg.(type) {
		case string:
			objects[i], err = api.Str(arg)
		case borrowed:
			objects[i] = api.Call("Py_NewRef", uintptr(arg))
		case uintptr:
			objects[i], err = api.Checked(api.Call("PyLong_FromSize_t", arg))
		case time.Duration: // a double cannot be passed among integers, so it goes as text
			var text capi.Object
			text, err = api.Str(fmt.Sprint(arg.Seconds()))
			if err == nil {
				objects[i], err = api.Checked(api.Call("PyFloat_FromString", text))
				api.Drop(text)
			}
		}
		if err != nil {
			return "", err
		}
	}
	result, err := api.Invoke(module, function, objects...)
	if err != nil {
		return "", err
	}
	defer api.Drop(result)
	return api.Text(result)
}
