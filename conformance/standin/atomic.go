package standin

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// An Integer is a type that sync/atomic has functions for. Each is four or eight
// bytes long, so those for uint32 and uint64 serve for all.
type Integer interface {
	int32 | int64 | uint32 | uint64 | uintptr
}

// step stops before an operation on p, and returns p as one of the two sizes.
func step[T Integer](action *control.Action, p *T, a, b T) (*uint32, *uint64) {
	at, size := unsafe.Pointer(p), unsafe.Sizeof(a)
	if control.On() {
		mask := ^uint64(0) >> (64 - 8*size)
		control.Step(control.Op{
			Action: action, Address: at, Size: uint8(size), A: uint64(a) & mask, B: uint64(b) & mask,
		})
	}
	if size == 4 && p != nil {
		return (*uint32)(at), nil
	}
	return nil, (*uint64)(at)
}

func update[T Integer](action *control.Action, p *T, v T, on4 func(*uint32, uint32) uint32,
	on8 func(*uint64, uint64) uint64) T {
	narrow, wide := step(action, p, v, 0)
	if narrow != nil {
		return T(on4(narrow, uint32(v)))
	}
	return T(on8(wide, uint64(v)))
}

// Load is atomic.LoadInt32 and its like, and so on for the next six.
func Load[T Integer](p *T) T {
	narrow, wide := step(control.Load, p, 0, 0)
	if narrow != nil {
		return T(atomic.LoadUint32(narrow))
	}
	return T(atomic.LoadUint64(wide))
}

// Store sets *p.
func Store[T Integer](p *T, v T) { update(control.Store, p, v, atomic.SwapUint32, atomic.SwapUint64) }

// Swap returns the old value.
func Swap[T Integer](p *T, v T) T {
	return update(control.Swap, p, v, atomic.SwapUint32, atomic.SwapUint64)
}

// Add returns the new value.
func Add[T Integer](p *T, v T) T {
	return update(control.Add, p, v, atomic.AddUint32, atomic.AddUint64)
}

// And returns the old value.
func And[T Integer](p *T, v T) T {
	return update(control.And, p, v, atomic.AndUint32, atomic.AndUint64)
}

// Or returns the old value.
func Or[T Integer](p *T, v T) T { return update(control.Or, p, v, atomic.OrUint32, atomic.OrUint64) }

// CompareAndSwap reports whether it swapped.
func CompareAndSwap[T Integer](p *T, old, v T) bool {
	narrow, wide := step(control.CompareAndSwap, p, old, v)
	if narrow != nil {
		return atomic.CompareAndSwapUint32(narrow, uint32(old), uint32(v))
	}
	return atomic.CompareAndSwapUint64(wide, uint64(old), uint64(v))
}

func stepPointer(action *control.Action, p *unsafe.Pointer, a, b unsafe.Pointer) *unsafe.Pointer {
	if control.On() {
		control.Step(control.Op{
			Action: action, Address: unsafe.Pointer(p), Size: uint8(unsafe.Sizeof(a)), Pointer: true,
			A: uint64(uintptr(a)), B: uint64(uintptr(b)),
		})
	}
	return p
}

// LoadPointer is that function of sync/atomic, as are the next three.
func LoadPointer(p *unsafe.Pointer) unsafe.Pointer {
	return atomic.LoadPointer(stepPointer(control.Load, p, nil, nil))
}

// StorePointer sets *p.
func StorePointer(p *unsafe.Pointer, v unsafe.Pointer) {
	atomic.StorePointer(stepPointer(control.Store, p, v, nil), v)
}

// SwapPointer returns the old value.
func SwapPointer(p *unsafe.Pointer, v unsafe.Pointer) unsafe.Pointer {
	return atomic.SwapPointer(stepPointer(control.Swap, p, v, nil), v)
}

// CompareAndSwapPointer reports whether it swapped.
func CompareAndSwapPointer(p *unsafe.Pointer, old, v unsafe.Pointer) bool {
	return atomic.CompareAndSwapPointer(stepPointer(control.CompareAndSwap, p, old, v), old, v)
}

// A Word is one of the integer types of sync/atomic, and has its layout.
type Word[T Integer] struct{ v T }

// The integer types.
type (
	Int32   = Word[int32]
	Int64   = Word[int64]
	Uint32  = Word[uint32]
	Uint64  = Word[uint64]
	Uintptr = Word[uintptr]
)

func (w *Word[T]) Load() T                      { return Load(&w.v) }
func (w *Word[T]) Store(v T)                    { Store(&w.v, v) }
func (w *Word[T]) Swap(v T) T                   { return Swap(&w.v, v) }
func (w *Word[T]) Add(v T) T                    { return Add(&w.v, v) }
func (w *Word[T]) And(v T) T                    { return And(&w.v, v) }
func (w *Word[T]) Or(v T) T                     { return Or(&w.v, v) }
func (w *Word[T]) CompareAndSwap(old, v T) bool { return CompareAndSwap(&w.v, old, v) }

// A Bool is an atomic.Bool.
type Bool struct{ v uint32 }

func bit(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}

func (b *Bool) Load() bool                      { return Load(&b.v) != 0 }
func (b *Bool) Store(v bool)                    { Store(&b.v, bit(v)) }
func (b *Bool) Swap(v bool) bool                { return Swap(&b.v, bit(v)) != 0 }
func (b *Bool) CompareAndSwap(old, v bool) bool { return CompareAndSwap(&b.v, bit(old), bit(v)) }

// A Pointer is an atomic.Pointer.
type Pointer[T any] struct{ v *T }

func (p *Pointer[T]) raw() *unsafe.Pointer { return (*unsafe.Pointer)(unsafe.Pointer(&p.v)) }
func (p *Pointer[T]) Load() *T             { return (*T)(LoadPointer(p.raw())) }
func (p *Pointer[T]) Store(v *T)           { StorePointer(p.raw(), unsafe.Pointer(v)) }
func (p *Pointer[T]) Swap(v *T) *T         { return (*T)(SwapPointer(p.raw(), unsafe.Pointer(v))) }

func (p *Pointer[T]) CompareAndSwap(old, v *T) bool {
	return CompareAndSwapPointer(p.raw(), unsafe.Pointer(old), unsafe.Pointer(v))
}

// A Value is an atomic.Value.
type Value atomic.Value

// step stops before an action on x, whose original never blocks.
func (x *Value) step(action *control.Action) *atomic.Value {
	if control.On() {
		control.Step(control.Op{Action: action, Address: unsafe.Pointer(x)})
	}
	return (*atomic.Value)(x)
}

func (x *Value) Load() any      { return x.step(control.ReadValue).Load() }
func (x *Value) Store(v any)    { x.step(control.WriteValue).Store(v) }
func (x *Value) Swap(v any) any { return x.step(control.WriteValue).Swap(v) }
func (x *Value) CompareAndSwap(old, v any) bool {
	return x.step(control.WriteValue).CompareAndSwap(old, v)
}

// Real returns p as a pointer to R, its original, for a package that is not rewritten.
func Real[R, T any](p *T) *R { return (*R)(unsafe.Pointer(p)) }
