package objects

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// layouts says what has been found out about the objects of threading.Lock and RLock.
type layouts struct{ plain, recursive class }

type class struct {
	object capi.Object // the type
	// offset is where an instance has its PyMutex or _PyRecursiveMutex. It is 0 if the
	// instance is not that, and only its methods can be trusted.
	offset uintptr
}

// findLayouts examines the two classes. Releases of one version differ, so only an
// experiment can tell.
func findLayouts(api *capi.API, opaque bool) (*layouts, error) {
	thread, err := api.Import("_thread")
	if err != nil {
		return nil, err
	}
	defer api.Drop(thread)
	plain, err1 := api.Attr(thread, "LockType")
	recursive, err2 := api.Attr(thread, "RLock")
	if err := errors.Join(err1, err2); err != nil {
		api.Drop(plain, recursive)
		return nil, err
	}
	l := &layouts{class{object: plain}, class{object: recursive}}
	if !opaque {
		l.plain.offset = examine(api, plain, 1)
		l.recursive.offset = examine(api, recursive, 1, threadIdent(api), 0)
	}
	return l, nil
}

// examine returns the size of an object's header, if a new instance of the class is that and then the words
// of a PyMutex or a _PyRecursiveMutex, which are as given while it is held. Otherwise it returns 0.
func examine(api *capi.API, class capi.Object, held ...uint64) uintptr {
	header := basicSize(api, api.Symbol("PyBaseObject_Type"))
	if header == 0 || basicSize(api, class) != header+8*uintptr(len(held)) {
		return 0
	}
	lock, err := api.Checked(api.Call("PyObject_CallNoArgs", class))
	if err != nil {
		return 0
	}
	defer api.Drop(lock)
	words, free := unsafe.Slice((*uint64)(dl.Pointer(lock+header)), len(held)), make([]uint64, len(held))
	leaves := func(want []uint64, method string, args ...any) bool {
		_, err := ask(api, lock, method, args...)
		return err == nil && slices.Equal(words, want)
	}
	fits := slices.Equal(words, free) && leaves(held, "acquire")
	if fits && len(held) > 1 {
		fits = leaves([]uint64{1, held[1], 1}, "acquire") && leaves(held, "release")
	}
	if !fits || !leaves(free, "release") {
		return 0
	}
	// This tells a PyMutex from a plain flag: it is taken with the parked bit set, and releasing clears both.
	const parked = 2
	words[0], held[0] = parked, 1|parked
	defer clear(words)
	if !leaves(held, "acquire", uintptr(0)) || !leaves(free, "release") {
		return 0
	}
	return header
}

func basicSize(api *capi.API, class capi.Object) uintptr {
	size, err := api.Attr(class, "__basicsize__")
	if err != nil {
		return 0
	}
	defer api.Drop(size)
	return api.Call("PyLong_AsSize_t", size)
}

// threadIdent is threading.get_ident(). It needs no thread state.
func threadIdent(api *capi.API) uint64 { return uint64(api.Call("PyThread_get_thread_ident")) }
