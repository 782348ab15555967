//go:build (amd64 || arm64) && !android

package stacks

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// unlimitedSize stands in for no limit, since a thread's stack is reserved when it is made.
const unlimitedSize = 64 << 20

// firstStack is that of the process's first thread. musl would report only the part that is in use.
var firstStack Stack

// bounds are what Go takes for a thread's own stack: the start of the runtime's g, which
// runtime/cgo fills in and every function's prologue reads.
type bounds struct{ low, high, guard, systemGuard uintptr }

// boundsFunction is a C function that returns those of its thread. The assembly gives it its value.
var boundsFunction uintptr

var libc = capi.New(0) // RTLD_DEFAULT

func callersBounds() *bounds { return (*bounds)(dl.Pointer(dl.Call(boundsFunction))) }

// This comes before any goroutine has had time to tie itself to a small thread.
func init() {
	if libc.Symbol("getauxval") == 0 { // as in a static program, which can load no Python
		return
	}
	const executableName, maxPath = 31, 4096 // AT_EXECFN, which the kernel puts at the very top
	firstStack = Stack{libc.Call("getauxval", executableName) + maxPath, wantedSize(), true}
	// If Go has started on this stack without cgo, it takes it to be as small as a new thread's,
	// and dies if Python calls it from below that.
	b, low := callersBounds(), firstStack.Top-firstStack.Size
	if low < b.low && b.low < firstStack.Top {
		extra := b.low - low
		b.low, b.guard, b.systemGuard = low, b.guard-extra, b.systemGuard-extra
	}
	Enlarge()
}

func wantedSize() uintptr {
	var limit syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_STACK, &limit)
	if err != nil || limit.Cur == math.MaxUint64 {
		return unlimitedSize
	}
	return uintptr(limit.Cur)
}

// newAttributes returns a pthread_attr_t with the defaults, which holds nothing that must be freed.
func newAttributes() unsafe.Pointer {
	attr := unsafe.Pointer(new([16]uintptr))
	libc.Call("pthread_attr_init", uintptr(attr))
	return attr
}

func defaultSize() (size uintptr) {
	libc.Call("pthread_attr_getstacksize", uintptr(newAttributes()), uintptr(unsafe.Pointer(&size)))
	return size
}

// Enlarge raises the size of new threads' stacks to ulimit -s, if it is less, and then ends Go's
// idle threads, which are of the old size.
func Enlarge() {
	before := defaultSize()
	if before >= wantedSize() {
		return
	}
	attr := newAttributes()
	libc.Call("pthread_attr_setstacksize", uintptr(attr), wantedSize())
	libc.Call("pthread_setattr_default_np", uintptr(attr))
	if defaultSize() > before { // musl stops at 8 MB
		enough.Store(defaultSize() / 8 * 7)
		threads, _ := runtime.ThreadCreateProfile(nil)
		endSmallThreads(2 * threads)
	}
}

// enough is 0 unless some threads may be small. It allows for what lies above Go's part of a stack.
var enough atomic.Uintptr

func isSmall() bool {
	if enough.Load() == 0 {
		return false
	}
	b := callersBounds()
	return b.high-b.low < enough.Load()
}

// endSmallThreads has n goroutines take a thread each. Go uses the caller's and its idle ones before
// it makes any, and ends a thread whose goroutine ends while locked to it.
func endSmallThreads(n int) {
	var taken, ended sync.WaitGroup
	taken.Add(n)
	for range n {
		ended.Go(func() {
			runtime.LockOSThread()
			taken.Done()
			taken.Wait()
			if !isSmall() {
				runtime.UnlockOSThread()
			}
		})
	}
	ended.Wait()
}

// LeaveSmall moves the caller off a small thread that was busy during Enlarge, and reports whether it
// tried. The caller is locked to its thread, and stays on it if it is locked more than once.
func LeaveSmall() (tried bool) {
	for tries := 0; tries < 16 && isSmall(); tries++ {
		runtime.UnlockOSThread()
		endSmallThreads(1)
		runtime.LockOSThread()
		tried = true
	}
	return tried
}

// OfCaller returns the stack of the calling OS thread.
func OfCaller() Stack {
	if syscall.Gettid() == syscall.Getpid() {
		return Stack{firstStack.Top, min(firstStack.Size, wantedSize()), true} // the limit may have been lowered
	}
	attr := newAttributes()
	status := int32(libc.Call("pthread_getattr_np", libc.Call("pthread_self"), uintptr(attr)))
	if status != 0 {
		return Stack{}
	}
	var low, size, detached uintptr
	libc.Call("pthread_attr_getstack", uintptr(attr), uintptr(unsafe.Pointer(&low)), uintptr(unsafe.Pointer(&size)))
	libc.Call("pthread_attr_getdetachstate", uintptr(attr), uintptr(unsafe.Pointer(&detached)))
	libc.Call("pthread_attr_destroy", uintptr(attr))
	return Stack{low + size, size, detached != 0}
}
