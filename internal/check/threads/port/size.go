package port

import (
	"reflect"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// SizeOf returns the size of s's type for o, which it must have. It finds none in a port that keeps its
// state elsewhere, or in a library, which has C's layout or would not work.
func (s *Side) SizeOf(o program.Object) (size uintptr, ok bool) {
	if s.IsLibrary() {
		return 0, false
	}
	at := unsafe.Pointer(new([4 * LockWords]uint64))
	return sizeAt(reflect.ValueOf(s.New[o.Kind()](at)), at, 4)
}

// sizeAt returns the size of the type that v, or an adapter's field within depth
// levels of it, takes the address at for.
func sizeAt(v reflect.Value, at unsafe.Pointer, depth int) (size uintptr, ok bool) {
	kind := v.Kind()
	switch {
	case depth < 0:
	case kind == reflect.Pointer && v.UnsafePointer() == at:
		return v.Type().Elem().Size(), true
	case kind == reflect.Pointer, kind == reflect.Interface:
		return sizeAt(v.Elem(), at, depth-1)
	case kind == reflect.Struct:
		for i := range v.NumField() {
			size, ok = sizeAt(v.Field(i), at, depth-1)
			if ok {
				return size, true
			}
		}
	}
	return 0, false
}
