package standin

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// The types of package sync, with their sizes and exported fields.
type (
	Mutex     sync.Mutex
	RWMutex   sync.RWMutex
	Once      sync.Once
	WaitGroup sync.WaitGroup
	Cond      sync.Cond
	Pool      sync.Pool
	Map       sync.Map
)

// either calls the controlled form of a method of p, or else the original.
func either[T any](p *T, controlled func(unsafe.Pointer), original func()) {
	if control.On() {
		controlled(unsafe.Pointer(p))
	} else {
		original()
	}
}

func try[T any](p *T, controlled func(unsafe.Pointer) bool, original func() bool) bool {
	if control.On() {
		return controlled(unsafe.Pointer(p))
	}
	return original()
}

func (m *Mutex) Lock()         { either(m, control.Lock, (*sync.Mutex)(m).Lock) }
func (m *Mutex) Unlock()       { either(m, control.Unlock, (*sync.Mutex)(m).Unlock) }
func (m *Mutex) TryLock() bool { return try(m, control.TryLock, (*sync.Mutex)(m).TryLock) }

func (m *RWMutex) real() *sync.RWMutex  { return (*sync.RWMutex)(m) }
func (m *RWMutex) Lock()                { either(m, control.WriteLock, m.real().Lock) }
func (m *RWMutex) Unlock()              { either(m, control.Unlock, m.real().Unlock) }
func (m *RWMutex) RLock()               { either(m, control.RLock, m.real().RLock) }
func (m *RWMutex) RUnlock()             { either(m, control.RUnlock, m.real().RUnlock) }
func (m *RWMutex) TryLock() bool        { return try(m, control.TryLock, m.real().TryLock) }
func (m *RWMutex) TryRLock() bool       { return try(m, control.TryRLock, m.real().TryRLock) }
func (m *RWMutex) RLocker() sync.Locker { return reader{m} }

type reader struct{ of *RWMutex }

func (r reader) Lock()   { r.of.RLock() }
func (r reader) Unlock() { r.of.RUnlock() }

func (o *Once) Do(f func()) {
	if control.On() {
		control.Do(unsafe.Pointer(o), f)
	} else {
		(*sync.Once)(o).Do(f)
	}
}

// OnceValues is that function of package sync, as are the next two. A Once keeps
// callers from meeting in the original, where the search could not stop them.
func OnceValues[A, B any](f func() (A, B)) func() (A, B) {
	original := sync.OnceValues(f)
	var gate Once
	return func() (A, B) {
		gate.Do(func() { original() })
		return original()
	}
}

// OnceValue remembers one result.
func OnceValue[T any](f func() T) func() T {
	both := OnceValues(func() (T, bool) { return f(), true })
	return func() T {
		v, _ := both()
		return v
	}
}

// OnceFunc remembers none.
func OnceFunc(f func()) func() {
	once := OnceValue(func() bool { f(); return true })
	return func() { once() }
}

func (g *WaitGroup) Done() { g.Add(-1) }
func (g *WaitGroup) Wait() { either(g, control.AwaitTasks, (*sync.WaitGroup)(g).Wait) }

func (g *WaitGroup) Add(delta int) {
	if control.On() {
		control.AddTasks(unsafe.Pointer(g), delta)
	} else {
		(*sync.WaitGroup)(g).Add(delta)
	}
}

func (g *WaitGroup) Go(f func()) {
	if !control.On() {
		(*sync.WaitGroup)(g).Go(f)
		return
	}
	g.Add(1)
	control.Go(func() {
		defer g.Done()
		f()
	})
}

// NewCond is sync.NewCond.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

func (c *Cond) Signal()    { either(c, control.Signal, (*sync.Cond)(c).Signal) }
func (c *Cond) Broadcast() { either(c, control.Broadcast, (*sync.Cond)(c).Broadcast) }

func (c *Cond) Wait() {
	if control.On() {
		control.CondWait(unsafe.Pointer(c), c.L)
	} else {
		(*sync.Cond)(c).Wait()
	}
}

func (p *Pool) Get() any {
	if !control.On() {
		return (*sync.Pool)(p).Get()
	}
	x := control.Get(unsafe.Pointer(p))
	if x != nil || p.New == nil {
		return x
	}
	return p.New()
}

func (p *Pool) Put(x any) {
	if control.On() {
		control.Put(unsafe.Pointer(p), x)
	} else {
		(*sync.Pool)(p).Put(x)
	}
}

// at stops before a method of m that uses one key.
func (m *Map) at(key any, write bool) *sync.Map {
	if control.On() {
		control.UseKey((*sync.Map)(m), key, write)
	}
	return (*sync.Map)(m)
}

func (m *Map) Load(key any) (any, bool)           { return m.at(key, false).Load(key) }
func (m *Map) Clear()                             { m.at(nil, true).Clear() }
func (m *Map) Store(key, v any)                   { m.Swap(key, v) }
func (m *Map) Delete(key any)                     { m.LoadAndDelete(key) }
func (m *Map) Swap(key, v any) (any, bool)        { return m.at(key, true).Swap(key, v) }
func (m *Map) LoadOrStore(key, v any) (any, bool) { return m.at(key, true).LoadOrStore(key, v) }
func (m *Map) LoadAndDelete(key any) (any, bool)  { return m.at(key, true).LoadAndDelete(key) }
func (m *Map) CompareAndSwap(key, old, v any) bool {
	return m.at(key, true).CompareAndSwap(key, old, v)
}
func (m *Map) CompareAndDelete(key, old any) bool { return m.at(key, true).CompareAndDelete(key, old) }

func (m *Map) Range(f func(key, value any) bool) {
	if control.On() {
		control.Range((*sync.Map)(m), f)
	} else {
		(*sync.Map)(m).Range(f)
	}
}
