package portsearch

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
)

func TestMovingLocksKeepTheirBucketsTogether(t *testing.T) {
	p := program.Find("mutex/same-bucket")
	a, c := p.Objects()[0], p.Objects()[1]
	m, used := memory{moving: true}, map[unsafe.Pointer]bool{}
	for range 3 * program.Buckets {
		m.arrange(p, p.Objects())
		require.Equal(t, uintptr(m.at[a])%program.Buckets, uintptr(m.at[c])%program.Buckets)
		require.Less(t, uintptr(m.at[a]), uintptr(m.at[c]))
		require.False(t, used[m.at[a]], "an address is used twice")
		require.Zero(t, *(*[lockWords]uint64)(m.at[a]))
		used[m.at[a]], *(*[lockWords]uint64)(m.at[a]) = true, [lockWords]uint64{1, 2, 3, 4}
	}
	assert.Equal(t, "c+8", m.names(p)[unsafe.Add(m.at[c], 8)])
	assert.Empty(t, m.names(p)[unsafe.Pointer(&m)])
}
