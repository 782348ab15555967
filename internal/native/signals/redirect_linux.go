//go:build amd64 || arm64

package signals

import (
	"encoding/binary"
	"os"
	"reflect"
	"runtime"
	"sort"
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// runtimeHook is the variable by which runtime/cgo has Go's own sigaction go through libc's, where
// it could not be told from C's. The assembly gives it its value.
var runtimeHook *uintptr

// syncCode has the processor see new instructions in the 16 bytes at address.
func syncCode(address uintptr)

// redirect has every call of sigaction come to the stand-ins, if the system allows it.
//
// It rewrites the start of the function itself. So it does not matter how or when a library was
// bound to it, and libc's own calls come too: those of signal, sigset, system and the rest.
func redirect() {
	fromCAddress = reflect.ValueOf(fromC).Pointer()
	findGoCode()
	libc, err := dl.Open("libc.so.6", false) // musl answers to that name too
	if err != nil {
		return
	}
	// One call through libc shows its restorer. It also tells musl that handlers may interrupt waits.
	const spare = limit - 1
	before := sigaction(spare, nil)
	dl.Call(libc.Symbol("siginterrupt"), spare, 1)
	libcAction = sigaction(spare, &before)
	firstRealTime := dl.Call(libc.Symbol("__libc_current_sigrtmin"))
	libcSignals = 1<<31 - 1 | ^set(0)<<(uint32(firstRealTime)-1)
	sighold = libc.Symbol("sighold")

	atomic.StoreUintptr(runtimeHook, standIns.goSigaction)
	redirected = writeJump(libc.Symbol("sigaction"), standIns.sigaction)
	countChanges(libc)
	// Before glibc 2.34, this library has a copy.
	threads, err := dl.Open("libpthread.so.0", false)
	if err == nil && threads.Symbol("sigaction") != libc.Symbol("sigaction") {
		writeJump(threads.Symbol("sigaction"), standIns.sigaction)
	}
}

// countChanges redirects the functions that kept.go counts.
func countChanges(libc dl.Handle) {
	abs, libcSyscall = libc.Symbol("abs"), libc.Symbol("syscall")
	complete := writeJump(libc.Symbol("pthread_sigmask"), standIns.sigmask) &&
		writeJump(libc.Symbol("sigaltstack"), standIns.sigaltstack)
	// Before glibc 2.32, sigprocmask does not call pthread_sigmask.
	const block = 0
	before := changes.Load()
	dl.Call(libc.Symbol("sigprocmask"), block, uintptr(unsafe.Pointer(new([16]set))), 0)
	counting = complete && changes.Load() != before
}

func findGoCode() {
	outside := func(pc uintptr) bool { return runtime.FuncForPC(pc) == nil }
	known := fromCAddress
	below := sort.Search(int(min(known, 1<<31)), func(i int) bool { return outside(known - uintptr(i) - 1) })
	above := sort.Search(1<<31, func(i int) bool { return outside(known + uintptr(i)) })
	goStart, goEnd = known-uintptr(below), known+uintptr(above)
}

// writeJump replaces the first instructions of a function by a jump to a stand-in. No thread may
// be among them just then. Go's calls of sigaction have been led elsewhere, and it makes none of sigaltstack.
// It does call pthread_sigmask to start a thread, so that leaves a chance of about a nanosecond, once.
func writeJump(function, standIn uintptr) bool {
	jump := binary.LittleEndian.AppendUint64([]byte{0x48, 0xb8}, uint64(standIn)) // mov rax, address
	jump = append(jump, 0xff, 0xe0)                                               // jmp rax
	if runtime.GOARCH == "arm64" {
		const loadAndBranch = "\x50\x00\x00\x58\x00\x02\x1f\xd6" // ldr x16, .+8; br x16
		jump = binary.LittleEndian.AppendUint64([]byte(loadAndBranch), uint64(standIn))
	}
	offset := int(function) % os.Getpagesize()
	pages := unsafe.Slice((*byte)(dl.Pointer(function-uintptr(offset))), offset+len(jump))
	const code = syscall.PROT_READ | syscall.PROT_EXEC
	if syscall.Mprotect(pages, code|syscall.PROT_WRITE) == nil {
		copy(pages[offset:], jump)
		syncCode(function)
		_ = syscall.Mprotect(pages, code) // the jump works even if that is refused
		return true
	}
	// SELinux and systemd can forbid memory that is both writable and code. A debugger's way may be open.
	memory, err := os.OpenFile("/proc/self/mem", os.O_WRONLY, 0)
	if err != nil {
		return false
	}
	defer memory.Close() //nolint:errcheck // nothing is buffered
	_, err = memory.WriteAt(jump, int64(function))
	return err == nil
}
