//go:build amd64 || arm64

package signals

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// Each function stores its third argument where its first points, and then spins within its first 12 bytes
// for as long as its second points to 0. It returns 7.
func spinningFunctions() map[string]string {
	if runtime.GOARCH == "arm64" {
		// str w2, [x0]; ldr w3, [x1]; cbz w3, .-4; mov w0, 7; ret
		return map[string]string{
			"a branch": "\x02\x00\x00\xb9\x23\x00\x40\xb9\xe3\xff\xff\x34\xe0\x00\x80\x52\xc0\x03\x5f\xd6",
		}
	}
	const (
		mark  = "\x89\x17"             // mov [rdi], edx
		spin  = "\x83\x3e\x00\x74\xfb" // cmp dword [rsi], 0; je .-3
		seven = "\xb8\x07\x00\x00\x00" // mov eax, 7
		nop   = "\x0f\x1f\x84\x00\x00\x00\x00\x00"
		push  = "\x50" // of rax
		pop   = "\x58"
	)
	return map[string]string{
		"a long first instruction": seven + mark + spin + "\xc3",
		"a nop that is run":        mark + spin + nop + seven + "\xc3",
		"one byte":                 push + mark + push + push + spin + nop + pop + pop + pop + seven + "\xc3",
	}
}

// newFunction maps code across the end of a page, with 2 GB free above it.
func newFunction(t *testing.T, code string) uintptr {
	space, err := syscall.Mmap(-1, 0, 1<<31, syscall.PROT_NONE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	require.NoError(t, err)
	start, used := uintptr(unsafe.Pointer(&space[0])), 2*(pageMask+1)
	pages := strings.Repeat("\xcc", int(pageMask)-3) + code + "\xcc\xcc"
	require.True(t, mapCode(start, []byte(pages), syscall.MAP_FIXED))
	require.Zero(t, system(syscall.SYS_MUNMAP, start+used, 1<<31-used, 0))
	return start + pageMask - 3
}

func TestThreadsInsideAFunctionSurviveItsRedirection(t *testing.T) {
	for name, code := range spinningFunctions() {
		function, inside, leave := newFunction(t, code), new(atomic.Int32), new(atomic.Int32)
		call := func(leave *atomic.Int32) int {
			return int(int32(dl.Call(function, uintptr(unsafe.Pointer(inside)), uintptr(unsafe.Pointer(leave)), 1)))
		}
		var all sync.WaitGroup
		all.Go(func() { assert.Equal(t, 7, call(leave), name) })
		watch.Until(t, "the thread to be inside", func() bool { return inside.Load() == 1 })
		all.Go(func() {
			for leave.Load() == 0 {
				assert.Contains(t, []int{7, syscall.Getpid()}, call(inside), name)
			}
		})
		assert.True(t, writeJump(function, getpid), name)
		assert.Equal(t, syscall.Getpid(), call(inside), name)
		leave.Store(1)
		all.Wait()
	}
}

func TestAFunctionWithNoRoomForAJumpIsLeftAlone(t *testing.T) {
	assert.False(t, writeJump(0, getpid))
	if runtime.GOARCH == "amd64" {
		// push rbx; mov al, 0; add [rax], al. As a jump, that would lead into its own pages.
		const code = "\x53\xb0\x00\x00\x00\xc3"
		function := newFunction(t, code)
		assert.False(t, writeJump(function, getpid))
		assert.Equal(t, code, unsafe.String((*byte)(dl.Pointer(function)), len(code)))
	}
}
