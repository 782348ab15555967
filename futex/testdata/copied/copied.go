// Package copied holds a mistake that go vet must find.
package copied

import "github.com/pysync/pysync/futex"

func Copy(m *futex.Mutex) futex.Mutex { return *m }
