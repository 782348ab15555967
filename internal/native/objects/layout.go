package objects

import (
	"errors"
	"slices"
	"strconv"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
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
		l.plain.offset = examine(api, plain, 1, func(lock capi.Object, words []uint64) bool {
			return holdsMutex(api, lock, words)
		})
		l.recursive.offset = examine(api, recursive, unsafe.Sizeof(binding.Recursive{})/8, func(lock capi.Object, words []uint64) bool {
			return holdsRecursiveMutex(api, lock, words)
		})
	}
	return l, nil
}

// examine returns the size of an object's header, if a new instance of the class is that
// and count more words, which pass the test. Otherwise it returns 0.
func examine(api *capi.API, class capi.Object, count uintptr, test func(capi.Object, []uint64) bool) uintptr {
	header := basicSize(api, api.Symbol("PyBaseObject_Type"))
	if header == 0 || basicSize(api, class) != header+8*count {
		return 0
	}
	lock, err := api.Checked(api.Call("PyObject_CallNoArgs", class))
	if err != nil {
		return 0
	}
	defer api.Drop(lock)
	if !test(lock, unsafe.Slice((*uint64)(dl.Pointer(lock+header)), count)) {
		return 0
	}
	return header
}

func basicSize(api *capi.API, class capi.Object) uintptr {
	o, err := api.Attr(class, "__basicsize__")
	if err != nil {
		return 0
	}
	defer api.Drop(o)
	text, _ := api.Text(o)
	size, _ := strconv.Atoi(text)
	return uintptr(size)
}

// An experiment calls the methods of a lock that nobody else has, and watches its words.
type experiment struct {
	api   *capi.API
	lock  capi.Object
	words []uint64
}

// leaves reports whether the method succeeds, and the words are then as given.
func (x experiment) leaves(method string, words ...uint64) bool {
	_, err := ask(x.api, x.lock, method)
	return err == nil && slices.Equal(x.words, words)
}

// keepsParkedBit is the test that tells a PyMutex from a plain flag: it is taken with
// the parked bit set, and releasing clears both. The words must be 0.
func (x experiment) keepsParkedBit(locked ...uint64) bool {
	const parked = 2
	x.words[0], locked[0] = parked, locked[0]|parked
	defer clear(x.words)
	won, err := ask(x.api, x.lock, "acquire", uintptr(0))
	return err == nil && won == "True" && slices.Equal(x.words, locked) && x.leaves("release", make([]uint64, len(locked))...)
}

func holdsMutex(api *capi.API, lock capi.Object, words []uint64) bool {
	x := experiment{api, lock, words}
	return x.leaves("locked", 0) && x.leaves("acquire", 1) && x.leaves("release", 0) && x.keepsParkedBit(1)
}

func holdsRecursiveMutex(api *capi.API, lock capi.Object, words []uint64) bool {
	x, me := experiment{api, lock, words}, threadIdent(api)
	return x.leaves("_is_owned", 0, 0, 0) &&
		x.leaves("acquire", 1, me, 0) && x.leaves("acquire", 1, me, 1) &&
		x.leaves("release", 1, me, 0) && x.leaves("release", 0, 0, 0) && x.keepsParkedBit(1, me, 0)
}

// threadIdent is threading.get_ident(). It needs no thread state.
func threadIdent(api *capi.API) uint64 { return uint64(api.Call("PyThread_get_thread_ident")) }
