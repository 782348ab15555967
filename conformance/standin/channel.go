package standin

import (
	"reflect"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A Case is a case of a select statement. Receiving and Sending make them.
type Case struct{ *controlledCase }

type controlledCase = control.Case

// A ReceiveCase has what was received, and OK, once it has been chosen.
type ReceiveCase[T any] struct {
	Case
	from  <-chan T
	Value T
}

// Receiving returns the case that receives from c.
func Receiving[T any](c <-chan T) *ReceiveCase[T] {
	r := &ReceiveCase[T]{from: c}
	r.controlledCase = control.NewCase(c, &r.Value, false)
	return r
}

// Next is the condition of a loop that ranges over the channel.
func (r *ReceiveCase[T]) Next() bool {
	r.Value, r.OK = ReceiveOK(r.from)
	return r.OK
}

// Sending returns a function that makes the case that sends its argument to c.
// There are two calls so that the value is converted as in a send statement.
func Sending[T any](c chan<- T) func(T) Case {
	return func(v T) Case { return Case{control.NewCase(c, &v, true)} }
}

// Select is the select statement. It returns the index of the chosen case, or -1
// for the default.
func Select(hasDefault bool, cases ...Case) int {
	if control.On() {
		controlled := make([]*control.Case, len(cases))
		for i, c := range cases {
			controlled[i] = c.controlledCase
		}
		return control.Select(!hasDefault, controlled...)
	}
	var reflected []reflect.SelectCase
	for _, c := range cases {
		one := reflect.SelectCase{Dir: reflect.SelectRecv, Chan: c.Channel}
		if c.Sends {
			one.Dir, one.Send = reflect.SelectSend, c.Variable
		}
		reflected = append(reflected, one)
	}
	if hasDefault {
		reflected = append(reflected, reflect.SelectCase{Dir: reflect.SelectDefault})
	}
	i, v, ok := reflect.Select(reflected)
	if i == len(cases) {
		return -1
	}
	if v.IsValid() {
		cases[i].Receive(v, ok)
	}
	return i
}

// Send returns a function that sends its argument to c.
func Send[T any](c chan<- T) func(T) {
	return func(v T) {
		if control.On() {
			Select(false, Sending(c)(v))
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
	control.Select(true, r.controlledCase)
	return r.Value, r.OK
}

// Receive is "<-c".
func Receive[T any](c <-chan T) T {
	v, _ := ReceiveOK(c)
	return v
}

// Len is len of a channel of any type, or of a type parameter that may be one.
func Len[C any](c C) int {
	v := reflect.ValueOf(c)
	if control.On() && v.Kind() == reflect.Chan {
		control.Measure(v)
	}
	return v.Len()
}

// Close is close, also for a type parameter whose channels have no one element type.
func Close[C any](c C) {
	if control.On() {
		control.Close(reflect.ValueOf(c))
	} else {
		reflect.ValueOf(c).Close()
	}
}
