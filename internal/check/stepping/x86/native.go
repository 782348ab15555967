//go:build linux && amd64

package x86

import (
	"encoding/binary"
	"errors"
	"runtime"
	"runtime/debug"
	"sync"
	"unsafe"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/native/dl"
)

// What the assembly shares. It gives the first three their values.
//
//nolint:unused // the linter reads no assembly
var (
	stepAddr, steppedAddr, handlerAddr uintptr
	stepping                           CPU // a copy of the one whose instruction the processor runs
	// the thread's own base of FS if the instruction needs the CPU's, or else 0
	ownFS      uint64
	ownSP      uintptr     // the thread's stack pointer meanwhile
	goHandlers [32]uintptr // by signal
	raised     uint64      // the signal that the instruction has raised, or 0
)

// extended is where XSAVE keeps the x87, SSE and AVX registers, in 64-byte alignment.
type extended [4096]byte

func (e *extended) xmm(index uint8) *[2]uint64 {
	e[512] |= 2 // or XRSTOR would take them all to be zero
	return (*[2]uint64)(unsafe.Pointer(&e[160+16*int(index)]))
}

// NewCPU returns registers whose thread-local variables are at that base; see ThreadBase.
func NewCPU(threadBase uint64) *CPU {
	room := make([]byte, len(extended{})+64)
	c := &CPU{extended: (*extended)(room[-uintptr(unsafe.Pointer(&room[0]))%64:])}
	c.R[fs] = threadBase
	*(*uint32)(unsafe.Pointer(&c.extended[24])) = 0x1f80 // MXCSR: no exceptions
	return c
}

// ThreadBase returns where the calling thread has its thread-local variables.
func ThreadBase() (base uint64) {
	const getFS = 0x1003
	_, _, _ = unix.RawSyscall(unix.SYS_ARCH_PRCTL, getFS, uintptr(unsafe.Pointer(&base)), 0) // it cannot fail
	return base
}

var installed sync.Mutex

// Install lets the calling goroutine, and no other, Execute instructions until it calls remove.
// Meanwhile a bad address makes it panic; see debug.SetPanicOnFault. So does any other
// signal that an instruction raises, with that unix.Signal.
func Install() (remove func(), err error) {
	if !cpu.X86.HasOSXSAVE {
		return nil, errors.New("this processor has no XSAVE")
	}
	installed.Lock()
	gos := map[unix.Signal]*[4]uintptr{} // the handler, flags, restorer and mask
	for _, signal := range synchronous {
		gos[signal] = new([4]uintptr)
		sigaction(signal, nil, gos[signal])
		ours := *gos[signal]
		goHandlers[signal], ours[0] = ours[0], handlerAddr
		sigaction(signal, &ours, nil)
	}
	runtime.LockOSThread()
	usual := debug.SetPanicOnFault(true)
	return func() {
		debug.SetPanicOnFault(usual)
		runtime.UnlockOSThread()
		for signal, action := range gos {
			sigaction(signal, action, nil)
		}
		installed.Unlock()
	}, nil
}

// synchronous has the signals that an instruction can raise.
var synchronous = []unix.Signal{unix.SIGTRAP, unix.SIGSEGV, unix.SIGBUS, unix.SIGFPE, unix.SIGILL}

func sigaction(signal unix.Signal, next, previous *[4]uintptr) {
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(signal), // it fails only on a bad argument
		uintptr(unsafe.Pointer(next)), uintptr(unsafe.Pointer(previous)), 8, 0, 0)
}

// trapFlag makes the processor raise SIGTRAP after one instruction.
const trapFlag = 1 << 8

// copies returns a page in which to run the copy of an instruction, or nil if the system allows none.
var copies = sync.OnceValue(func() []byte {
	page, _ := unix.Mmap(-1, 0, 4096, unix.PROT_READ|unix.PROT_WRITE|unix.PROT_EXEC, unix.MAP_PRIVATE|unix.MAP_ANON)
	return page
})

// native has the processor run one instruction: a copy if that does the same, and else in its place, with a trap.
func (c *CPU) native(in *Inst) {
	ownFS = 0
	if in.usesFS {
		// Go's signal handlers would take this thread for the one whose FS it has.
		var usual, others unix.Sigset_t
		others.Val[0] = ^uint64(0)
		for _, signal := range synchronous {
			others.Val[0] &^= 1 << (signal - 1)
		}
		_ = unix.PthreadSigmask(unix.SIG_BLOCK, &others, &usual) // it fails only on a bad argument
		defer unix.PthreadSigmask(unix.SIG_SETMASK, &usual, nil) //nolint:errcheck // likewise
		ownFS = ThreadBase()
	}
	page := copies()
	copied := in.movable && in.Next != 0 && page != nil
	stepping = *c
	if copied {
		code := append(page[:0], unsafe.Slice((*byte)(Pointer(in.PC)), in.Next-in.PC)...)
		// jmp *0(%rip)
		code = binary.LittleEndian.AppendUint64(append(code, "\xff\x25\x00\x00\x00\x00"...), uint64(steppedAddr))
		stepping.PC = uint64(uintptr(unsafe.Pointer(&code[0])))
	} else {
		stepping.flags |= trapFlag
	}
	raised = 0
	dl.Call(stepAddr)
	if raised != 0 {
		panic(unix.Signal(raised))
	}
	*c = stepping
	if copied {
		c.PC = in.Next
	} else if in.movable {
		in.Next = c.PC // now its length is known
	}
}
