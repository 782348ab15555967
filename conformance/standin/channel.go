package standin

import (
	"reflect"
	"unsafe"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// identity returns the pointer that a channel is.
func identity[C any](c C) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&c)) }

// operation is a case as the scheduler knows it.
type operation = control.Case

// A Case is a case of a select statement. Receiving and Sending make them.
type Case interface {
	operation
	reflected() reflect.SelectCase
	received(v reflect.Value, ok bool)
}

// A ReceiveCase has what was received, once it has been chosen.
type ReceiveCase[T any] struct {
	from  <-chan T
	Value T
	OK    bool
}

// Receiving returns the case that receives from c.
func Receiving[T any](c <-chan T) *ReceiveCase[T] { return &ReceiveCase[T]{from: c} }

func (r *ReceiveCase[T]) Channel() (unsafe.Pointer, int, int) {
	return identity(r.from), len(r.from), cap(r.from)
}

func (*ReceiveCase[T]) Sends() bool      { return false }
func (*ReceiveCase[T]) HandTo(operation) {}

func (r *ReceiveCase[T]) Try() bool {
	select {
	case r.Value, r.OK = <-r.from:
		return true
	default:
		return false
	}
}

func (r *ReceiveCase[T]) reflected() reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(r.from)}
}

func (r *ReceiveCase[T]) received(v reflect.Value, ok bool) {
	reflect.ValueOf(&r.Value).Elem().Set(v)
	r.OK = ok
}

// Next is the condition of a loop that ranges over the channel.
func (r *ReceiveCase[T]) Next() bool {
	r.Value, r.OK = ReceiveOK(r.from)
	return r.OK
}

type sendCase[T any] struct {
	to    chan<- T
	value T
}

// Sending returns a function that makes the case that sends its argument to c.
// There are two calls so that the value is converted as in a send statement.
func Sending[T any](c chan<- T) func(T) Case {
	return func(v T) Case { return &sendCase[T]{c, v} }
}

func (s *sendCase[T]) Channel() (unsafe.Pointer, int, int) {
	return identity(s.to), len(s.to), cap(s.to)
}

func (*sendCase[T]) Sends() bool                  { return true }
func (*sendCase[T]) received(reflect.Value, bool) {}

func (s *sendCase[T]) HandTo(c operation) {
	r, wantsValue := c.(*ReceiveCase[T])
	if wantsValue {
		r.Value, r.OK = s.value, true
	}
}

func (s *sendCase[T]) Try() bool {
	select {
	case s.to <- s.value:
		return true
	default:
		return false
	}
}

func (s *sendCase[T]) reflected() reflect.SelectCase {
	return reflect.SelectCase{
		Dir: reflect.SelectSend, Chan: reflect.ValueOf(s.to), Send: reflect.ValueOf(&s.value).Elem(),
	}
}

// Select is the select statement. It returns the index of the chosen case, or -1
// for the default.
func Select(hasDefault bool, cases ...Case) int {
	if control.On() {
		controlled := make([]operation, len(cases))
		for i, c := range cases {
			controlled[i] = c
		}
		return control.Select(!hasDefault, controlled)
	}
	reflected := make([]reflect.SelectCase, len(cases), len(cases)+1)
	for i, c := range cases {
		reflected[i] = c.reflected()
	}
	if hasDefault {
		reflected = append(reflected, reflect.SelectCase{Dir: reflect.SelectDefault})
	}
	i, v, ok := reflect.Select(reflected)
	if i == len(cases) {
		return -1
	}
	cases[i].received(v, ok)
	return i
}

// Send returns a function that sends its argument to c.
func Send[T any](c chan<- T) func(T) {
	return func(v T) {
		if control.On() {
			control.Select(true, []operation{&sendCase[T]{c, v}})
		} else {
			c <- v
		}
	}
}

// ReceiveOK is "v, ok := <-c".
func ReceiveOK[T any](c <-chan T) (v T, ok bool) {
	if !control.On() {
		v, ok = <-c
		return v, ok
	}
	r := Receiving(c)
	control.Select(true, []operation{r})
	return r.Value, r.OK
}

// Receive is "<-c".
func Receive[T any](c <-chan T) T {
	v, _ := ReceiveOK(c)
	return v
}

// Len is len of a channel of any type, or of a type parameter that may be one.
func Len[C any](c C) int {
	if control.On() && reflect.TypeFor[C]().Kind() == reflect.Chan {
		control.Measure(identity(c))
	}
	return reflect.ValueOf(c).Len()
}

// Close is close, also for a type parameter whose channels have no one element type.
func Close[C any](c C) {
	closeIt := reflect.ValueOf(c).Close
	if control.On() {
		control.Close(identity(c), closeIt)
	} else {
		closeIt()
	}
}
