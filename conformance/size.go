package conformance

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/pysync/pysync/internal/check/program"
)

// sizes notes each lock of the subject's that is not as large as C's. A library's
// locks have C's layout, or nothing would work.
func (r *run) sizes() {
	for _, o := range []program.Object{program.MutexA, program.Event, program.Once, program.RW, program.Recursive, program.Seq, program.Raw} {
		want := o.Size()
		if word := unsafe.Sizeof(uintptr(0)); word < 8 && want >= 8 {
			continue // program has the sizes of a 64-bit C
		}
		at := unsafe.Pointer(new([slotWords]uint64))
		size, ok := sizeAt(reflect.ValueOf(createLock(r.subject, o, at)), at, 4)
		if !ok || size == want || r.subject.library != "" {
			continue
		}
		summary := fmt.Sprintf("its size in bytes is %d, and C's is %d, so it cannot share memory with C", size, want)
		if room := uintptr(8 * cellWords); size > room {
			summary += fmt.Sprintf("; it also overruns the %d bytes that the suite gives a lock", room)
		}
		r.found(Finding{Name: kindNames[featureOf(o)] + "/size", Rank: RankInformation, Summary: summary})
	}
}

// sizeAt returns the size of the type that v, or an adapter's field within depth
// levels of it, takes the address at for. It finds none in a port that keeps its
// state elsewhere.
func sizeAt(v reflect.Value, at unsafe.Pointer, depth int) (size uintptr, ok bool) {
	switch kind := v.Kind(); {
	case depth < 0:
	case kind == reflect.Pointer && v.UnsafePointer() == at:
		return v.Type().Elem().Size(), true
	case kind == reflect.Pointer, kind == reflect.Interface:
		return sizeAt(v.Elem(), at, depth-1)
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if size, ok := sizeAt(v.Field(i), at, depth-1); ok {
				return size, true
			}
		}
	}
	return 0, false
}
