//go:build amd64 || arm64

package signals

import (
	"bytes"
	"encoding/binary"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// Other threads may be anywhere in a function while it is redirected: Go's call pthread_sigmask whenever
// one starts. Two rules make that safe:
//
//   - Only the function's first instruction changes its meaning. A thread that is past it runs the old code.
//   - No code is written in place. One mmap replaces the pages by a changed copy, so a thread sees all of
//     the change or none, and the kernel sees to the processors' caches.
//
// One instruction cannot reach a stand-in, so it leads to a trampoline that is mapped nearby.

const (
	shortJump, nearJump = 0xeb, 0xe9 // amd64's, with distances of one byte and of four
	shortReach          = 120
)

var pageMask = uintptr(os.Getpagesize() - 1)

// writeJump leads the calls of a function to a stand-in. If it cannot, it changes nothing.
func writeJump(function, standIn uintptr) bool {
	if function == 0 {
		return false
	}
	start, end := (function-shortReach)&^pageMask, (function+shortReach)|pageMask
	code := bytes.Clone(unsafe.Slice((*byte)(dl.Pointer(start)), end+1-start))
	return addJump(code, start, int(function-start), standIn) && mapCode(start, code, syscall.MAP_FIXED)
}

// addJump changes a copy of the code at start, in which the function begins at the index entry.
func addJump(code []byte, start uintptr, entry int, standIn uintptr) bool {
	if runtime.GOARCH == "arm64" {
		const branch, distanceBits = 0x14000000, 1<<26 - 1
		distance := mapTrampolineNear(start+uintptr(entry), standIn)
		binary.LittleEndian.PutUint32(code[entry:], uint32(branch|distance>>2&distanceBits))
		return distance != 0
	}
	first, site := code[entry], entry
	fiveBytes := first == 0xb8 || string(code[entry:entry+3]) == "\x48\x81\xec" // mov eax, n or sub rsp, n
	oneByte := first>>4 == 5 || first>>4 == 9                                   // push, nop and their like
	// Compilers align code with this nop. It stays one, whatever its last five bytes are.
	nop := bytes.Index(code[entry-shortReach:entry+shortReach], []byte("\x0f\x1f\x84\x00\x00\x00\x00\x00"))
	switch {
	case fiveBytes:
	case nop >= 0 && !oneByte:
		site += nop + 3 - shortReach
		code[entry], code[entry+1] = shortJump, byte(site-entry-2)
	default:
		// Only one byte may change, so the trampoline must go where the next four happen to point.
		code[entry] = nearJump
		distance := int32(binary.LittleEndian.Uint32(code[entry+1:]))
		return mapTrampoline(start+uintptr(entry+5+int(distance)), standIn)
	}
	distance := mapTrampolineNear(start+uintptr(site+5), standIn)
	code[site] = nearJump
	binary.LittleEndian.PutUint32(code[site+1:], uint32(distance))
	return distance != 0
}

// mapTrampolineNear returns the trampoline's distance from an address of code, or 0. arm64 reaches 128 MB.
func mapTrampolineNear(address, standIn uintptr) int {
	for distance := -127 << 20; distance < 128<<20; distance += 1 << 20 {
		if mapTrampoline(address+uintptr(distance), standIn) {
			return distance
		}
	}
	return 0
}

// mapTrampoline puts a jump to standIn at an address, if nothing is mapped there.
func mapTrampoline(address, standIn uintptr) bool {
	jump := "\xff\x25\x00\x00\x00\x00" // to the address that follows
	if runtime.GOARCH == "arm64" {
		jump = "\x50\x00\x00\x58\x00\x02\x1f\xd6" // ldr x16, .+8; br x16
	}
	code := append(make([]byte, address&pageMask), jump...)
	return mapCode(address&^pageMask, binary.LittleEndian.AppendUint64(code, uint64(standIn)), 0)
}

// mapCode maps code at just that address. It comes from a file in memory, so no memory is ever both
// writable and code, which systemd can forbid.
func mapCode(address uintptr, code []byte, flags uintptr) bool {
	const closeOnExec = 1
	memfdCreate := uintptr(319)
	if runtime.GOARCH == "arm64" {
		memfdCreate = 279
	}
	file := system(memfdCreate, uintptr(unsafe.Pointer(unsafe.StringData("pysync\x00"))), closeOnExec, 0)
	defer syscall.Close(file) //nolint:errcheck // nothing is buffered
	size, _ := syscall.Write(file, code)
	if size != len(code) {
		return false
	}
	mapped, _, errno := syscall.Syscall6(syscall.SYS_MMAP, address, uintptr(size),
		syscall.PROT_READ|syscall.PROT_EXEC, syscall.MAP_PRIVATE|flags, uintptr(file), 0)
	if errno == 0 && mapped != address {
		system(syscall.SYS_MUNMAP, mapped, uintptr(size), 0)
	}
	return mapped == address
}
