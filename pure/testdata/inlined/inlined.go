// Package inlined uses the fast paths as another package would.
package inlined

import "github.com/pysync/pysync/pure"

func Use(m *pure.Mutex, rw *pure.RWMutex, e *pure.Event, o *pure.OnceFlag, fn func() error) bool {
	m.Lock()
	m.Unlock()
	rw.Lock()
	rw.Unlock()
	rw.RLock()
	rw.RUnlock()
	e.Wait()
	return e.IsSet() && o.Done() && o.Do(fn) == nil
}
