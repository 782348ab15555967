//go:build pysync_explore

package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
)

// The search of every state has to know each variable of the package that a lock call can change.
func init() {
	seam.Globals = [][]byte{
		unsafe.Slice((*byte)(unsafe.Pointer(&stalled)), unsafe.Sizeof(stalled)),
		unsafe.Slice((*byte)(unsafe.Pointer(&stalledCount)), unsafe.Sizeof(stalledCount)),
	}
}
