//go:build (amd64 || arm64) && !android

package dl

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

// The loader keeps its last error for each thread. In a crowd, a goroutine often
// comes back from C to find its processor taken, and goes on in another thread.
func TestEachOfACrowdGetsItsOwnError(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var wrong atomic.Int64
	watch.All(t, 32, func(i int) {
		name := fmt.Sprintf("libnothing-%d-of-this-name.so", i)
		for range 100 {
			_, err := Open(name, false)
			if err == nil || !strings.Contains(err.Error(), name) {
				wrong.Add(1)
			}
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats) // takes the processors of those who are in C
		}
	})
	assert.Zero(t, wrong.Load(), "errors that were empty or somebody else's")
}
