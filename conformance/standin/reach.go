package standin

import (
	"reflect"
	"runtime"
	"unsafe"

	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// This file has what rewritten code reports: the statements that it runs, the plain
// memory that it touches, and the calls that may leave it. A site is "file:line".

// A Counter says whether a statement has run.
type Counter = byte

// Rewritten is called at the start by each rewritten file. ran has a counter for each
// statement, and methods are those that it declares.
func Rewritten(pkg, file string, ran []Counter, methods string) {
	if control.On() {
		reach.Rewritten(pkg, methods)
		reach.Count(file, ran)
	}
}

// Ran comes before each statement.
func Ran(counter *Counter) {
	if control.On() {
		*counter = 1
	}
}

// The uses of plain memory.
const (
	Read  = false
	Write = true
)

// Access returns p, which is about to be read or written, or just has been.
func Access[T any](p *T, write bool, site string) *T {
	if control.On() {
		control.Access(unsafe.Pointer(p), unsafe.Sizeof(*p), write, site)
	}
	return p
}

// Contents is Access for what the map or slice m holds.
func Contents[M any](m M, write bool, site string) M {
	if !control.On() || reflect.ValueOf(m).IsNil() {
		return m
	}
	size, v := uintptr(1), reflect.ValueOf(m)
	if v.Kind() == reflect.Slice {
		size = uintptr(v.Len()) * v.Type().Elem().Size()
	} else if !write && v.Len() > 1 {
		control.NoteMapRead()
	}
	control.Access(v.UnsafePointer(), size, write, site)
	return m
}

// lastVia has the arguments of the latest call of Via.
var lastVia struct {
	x             any
	methods, site string
}

// Via returns x, whose named methods are about to be called.
func Via[T any](x T, methods, site string) T {
	if control.On() {
		lastVia.x, lastVia.methods, lastVia.site = x, methods, site
		control.Refuse(reach.Methods(lastVia.x, methods, site))
	}
	return x
}

// Func returns the function value f, which is about to be called.
func Func[F any](f F, site string) F {
	if control.On() {
		control.Refuse(reach.Function(reflect.ValueOf(f).Pointer(), site))
	}
	return f
}

// guarded returns, under control, a function that asks check before it calls f.
func guarded[F any](f F, check func(args []reflect.Value) string) F {
	if !control.On() {
		return f
	}
	original := reflect.ValueOf(f)
	return reflect.MakeFunc(original.Type(), func(args []reflect.Value) []reflect.Value {
		control.Refuse(check(args))
		if original.Type().IsVariadic() {
			return original.CallSlice(args)
		}
		return original.Call(args)
	}).Interface().(F)
}

// Refused stands for a function that the search cannot go through, used as a value.
func Refused[F any](f F, refusal string) F {
	return guarded(f, func([]reflect.Value) string { return refusal })
}

// MethodValue stands for f, a method of what Via has just returned.
func MethodValue[F any](f F) F {
	via := lastVia
	return guarded(f, func([]reflect.Value) string { return reach.Methods(via.x, via.methods, via.site) })
}

// MethodExpr stands for f, which calls the named method of its first argument.
func MethodExpr[F any](f F, method, site string) F {
	return guarded(f, func(args []reflect.Value) string { return reach.Methods(args[0].Interface(), method, site) })
}

// SetFinalizer is that function of package runtime, as is the next. Under control
// nothing is ever finalized, for the runtime's goroutine would not wait for its turn.
func SetFinalizer(object, finalizer any) {
	if !control.On() {
		runtime.SetFinalizer(object, finalizer)
	} else if finalizer != nil {
		control.RefuseFinalizer()
	}
}

// AddCleanup returns, under control, a Cleanup that stops nothing.
func AddCleanup[T, S any](p *T, cleanup func(S), arg S) runtime.Cleanup {
	if !control.On() {
		return runtime.AddCleanup(p, cleanup, arg)
	}
	control.RefuseFinalizer()
	return runtime.Cleanup{}
}
