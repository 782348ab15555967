package control_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/conformance/standin"
)

// This file runs a program. Under control that is the search's run. Otherwise each
// stand-in calls its original, and it is Go's.

// The two timers are so short that in Go they often fire before their select.
var durations = [timers]time.Duration{5 * time.Microsecond, 40 * time.Microsecond, 20 * time.Microsecond}

var (
	errCancelled = errors.New("the cause of root")
	errExpired   = errors.New("the cause of timed")
)

type key struct{}

// hiding has its parent's cancellation, but not the value by which that is found.
type hiding struct{ context.Context }

func (hiding) Value(any) any { return nil }

type objects struct {
	channels [channels]chan int
	ticks    [timers]<-chan time.Time
	timers   [ticker]*standin.Timer
	ticker   *standin.Ticker
	contexts [contexts]context.Context
	cancels  [contexts]func()
	stops    [maxGoroutines]func() bool
	armed    sync.WaitGroup // the functions that may yet run

	mutex    standin.Mutex
	rw       standin.RWMutex
	cond     *standin.Cond
	once     standin.Once
	group    standin.WaitGroup
	pool     standin.Pool
	value    standin.Value
	counts   [3]int8      // under mutex, rw and once
	finished atomic.Int32 // of the group's tasks
}

func (p *program) create() *objects {
	w := &objects{channels: [channels]chan int{make(chan int), make(chan int, 1), make(chan int, 2)}}
	w.cond = standin.NewCond(&w.mutex)
	w.group.Add(1)
	for c, used := range p.contexts {
		switch {
		case !used:
		case c == root:
			ctx, cancel := standin.WithCancelCause(context.WithValue(context.Background(), key{}, yes))
			w.contexts[c], w.cancels[c] = ctx, func() { cancel(errCancelled) }
		case c == timed:
			w.contexts[c], w.cancels[c] = standin.WithTimeoutCause(w.contexts[root], durations[1], errExpired)
		default:
			w.contexts[c], w.cancels[c] = standin.WithCancel(map[int]context.Context{
				valued: context.WithValue(w.contexts[root], [1]int{c}, c), belowIt: w.contexts[timed],
				foreign: hiding{w.contexts[root]}, detached: context.WithoutCancel(w.contexts[root]),
			}[c])
		}
	}
	for t, used := range p.timers {
		if used && t == ticker {
			w.ticker = standin.NewTicker(durations[t])
			w.ticks[t] = w.ticker.C
		} else if used {
			w.timers[t] = standin.NewTimer(durations[t])
			w.ticks[t] = w.timers[t].C
		}
	}
	return w
}

// start starts p's goroutines, which call pause before each op, and ended at their end.
func (p *program) start(r *result, pause func(g int), ended func()) *objects {
	w := p.create()
	for g, ops := range p.goroutines {
		standin.Go(func() {
			for i, o := range ops {
				pause(g)
				r[g][i] = w.perform(g, o)
			}
			ended()
		})
	}
	return w
}

// inGo runs p for real, with the pauses given.
func (p *program) inGo(pause func(g int)) (r result) {
	var running sync.WaitGroup
	running.Add(len(p.goroutines))
	w := p.start(&r, pause, running.Done)
	running.Wait()
	if w.ticker != nil {
		w.ticker.Stop()
	}
	for _, cancel := range w.cancels {
		if cancel != nil {
			cancel()
		}
	}
	// One that ran later would find the process under control.
	for _, stop := range w.stops {
		if stop != nil {
			stop()
		}
	}
	w.armed.Wait()
	return r
}

func (w *objects) perform(g int, o op) (r int8) {
	defer func() {
		if recover() != nil {
			r = panicked
		}
	}()
	switch o.kind {
	case send:
		standin.Send(w.channels[o.a])(o.b)
	case receive:
		return receipt(standin.ReceiveOK(w.channels[o.a]))
	case tick:
		standin.Receive(w.ticks[o.a])
	case done:
		standin.Receive(w.contexts[o.a].Done())
	case selection:
		return w.choose(o)
	case closeChannel:
		standin.Close(w.channels[o.a])
	case length:
		return received + int8(standin.Len(w.channels[o.a]))
	case capacity:
		return received + int8(cap(w.channels[o.a]))

	case timerSize:
		return received + int8(standin.Len(w.ticks[o.a])+cap(w.ticks[o.a]))
	case stopTimer:
		if o.a != ticker {
			return truth(w.timers[o.a].Stop())
		}
		w.ticker.Stop()
	case resetTimer:
		if o.a != ticker {
			return truth(w.timers[o.a].Reset(durations[o.a]))
		}
		w.ticker.Reset(durations[o.a])
	case afterFunc:
		w.arm(g, func(f func()) func() bool { return standin.AfterFunc(durations[0], f).Stop })
	case afterDone:
		w.arm(g, func(f func()) func() bool { return standin.AfterContext(w.contexts[o.a], f) })
	case stopFunc, stopOnDone:
		return truth(w.stops[g]())
	case sleep:
		standin.Sleep(10 * time.Microsecond)

	case cancel:
		w.cancels[o.a]()
	case contextErr:
		return reason(w.contexts[o.a].Err())
	case cause:
		return reason(standin.Cause(w.contexts[o.a]))
	case derive:
		child, cancel := standin.WithCancel(w.contexts[o.a])
		defer cancel()
		_, hasDeadline := child.Deadline()
		return reason(child.Err()) + perCase*truth(hasDeadline) + 2*perCase*(truth(child.Value(key{}) == yes)-no)
	default:
		return w.synchronize(o)
	}
	return yes
}

// arm has set arrange for g's function, and keeps what stops that.
func (w *objects) arm(g int, set func(f func()) (stop func() bool)) {
	w.armed.Add(1)
	stop := set(func() {
		defer w.armed.Done()
		standin.Select(true, standin.Sending(w.channels[2])(1))
	})
	w.stops[g] = func() bool {
		stopped := stop()
		if stopped {
			w.armed.Done()
		}
		return stopped
	}
}

func (w *objects) synchronize(o op) int8 {
	switch o.kind {
	case locked:
		if o.b == 0 {
			w.mutex.Lock()
		} else if !w.mutex.TryLock() {
			return no
		}
		defer w.mutex.Unlock()
		w.counts[0]++
		return received + w.counts[0]
	case writeLocked:
		w.rw.Lock()
		defer w.rw.Unlock()
		w.counts[1]++
		return received + w.counts[1]
	case readLocked, tryRead:
		if o.kind == readLocked {
			w.rw.RLock()
		} else if !w.rw.TryRLock() {
			return no
		}
		defer w.rw.RUnlock()
		return received + w.counts[1]
	case once:
		ran := false
		w.once.Do(func() { w.counts[2]++; ran = true })
		return perCase*truth(ran) + w.counts[2]
	case swapValue:
		old, _ := w.value.Swap(o.b + 1).(int)
		return received + int8(old)
	case wait:
		w.mutex.Lock()
		w.cond.Wait()
		w.mutex.Unlock()
	case signal:
		w.cond.Signal()
	case broadcast:
		w.cond.Broadcast()
	case groupDone:
		if w.finished.Add(1) == 1 {
			w.group.Done()
		}
	case groupWait:
		w.group.Wait()
	case put:
		w.pool.Put(o.b + 1)
	case get:
		value, _ := w.pool.Get().(int)
		return received + int8(value)
	}
	return yes
}

func (w *objects) choose(o op) int8 {
	var cases []standin.Case
	for _, c := range o.cases {
		switch c.kind {
		case send:
			cases = append(cases, standin.Sending(w.channels[c.a])(c.b))
		case receive:
			cases = append(cases, standin.Receiving(w.channels[c.a]).Case)
		case tick:
			cases = append(cases, standin.Receiving(w.ticks[c.a]).Case)
		case done:
			cases = append(cases, standin.Receiving(w.contexts[c.a].Done()).Case)
		}
	}
	i := standin.Select(o.a == 1, cases...)
	if i < 0 {
		return no
	}
	if o.cases[i].kind == receive {
		return perCase*int8(i) + receipt(int(cases[i].Variable.Int()), cases[i].OK)
	}
	return perCase*int8(i) + yes
}

func receipt(v int, ok bool) int8 {
	if !ok {
		return closed
	}
	return received + int8(v)
}

func reason(err error) int8 {
	for r, known := range map[int8]error{
		cancelled: context.Canceled, expired: context.DeadlineExceeded, cancelCause: errCancelled,
		expiryCause: errExpired,
	} {
		if errors.Is(err, known) {
			return r
		}
	}
	return no
}
