package cside

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/native/dl"
)

// An image is the memory of a loaded build: its writable data, and its threads' stacks.
type image struct {
	data, initial [][]byte // in runs without the mailbox; as they are, and as they were at first
	stacks        *[program.MaxThreads]stack
}

// stack mirrors an element of explore_stacks, the part that a stopped thread is using.
type stack struct{ low, high uint64 }

func memoryAt(address, size uint64) []byte {
	return unsafe.Slice((*byte)(dl.Pointer(uintptr(address))), size)
}

// stateless are the functions of the C library that keep nothing between two calls. A build
// that calls any other, such as malloc, may have state that is not in its image.
var stateless = []string{
	"abort", "bcmp", "bzero", "fprintf", "fputs", "fwrite", "printf", "puts", "stderr", "stdout",
	"getcontext", "longjmp", "makecontext", "memcmp", "memcpy", "memmove", "memset", "mmap", "mmap64", "mprotect",
	"setcontext", "setjmp", "strcmp", "strlen", "_longjmp", "_setjmp", "__getauxval", "__stack_chk_fail",
	"__stack_chk_guard",
	"__fprintf_chk", "__memcpy_chk", "__memset_chk", "__printf_chk",
}

// readImage returns that of a build that has not yet run, or nil if its state cannot be
// known. On macOS it never can, since only ELF files are read.
func readImage(library string, handle dl.Handle) *image {
	file, err := elf.Open(library)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }() // it was only read
	symbols, _ := file.DynamicSymbols() // none, on an error
	var base uint64
	var holes [][2]uint64 // in the order of their addresses
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_TLS {
			return nil
		}
		if segment.Type == elf.PT_GNU_RELRO { // which the loader has made read-only
			holes = append(holes, [2]uint64{segment.Vaddr, segment.Memsz})
		}
	}
	for _, symbol := range symbols {
		if symbol.Name == "explore_mailbox" {
			base = uint64(handle.Symbol(symbol.Name)) - symbol.Value
			holes = append(holes, [2]uint64{symbol.Value, symbol.Size})
		}
		if symbol.Section == elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) == elf.STB_GLOBAL &&
			!slices.Contains(stateless, symbol.Name) {
			return nil
		}
	}
	if base == 0 {
		return nil
	}
	m := &image{stacks: (*[program.MaxThreads]stack)(dl.Pointer(handle.Symbol("explore_stacks")))}
	add := func(from, to uint64) {
		for data := range slices.Chunk(memoryAt(base+from, to-from), runSize) {
			m.data, m.initial = append(m.data, data), append(m.initial, bytes.Clone(data))
		}
	}
	for _, segment := range file.Progs {
		from, to := segment.Vaddr, segment.Vaddr+segment.Memsz
		if segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_W != 0 {
			for _, hole := range holes {
				if hole[0] >= from && hole[0] < to {
					add(from, hole[0])
					from = min(hole[0]+hole[1], to)
				}
			}
			add(from, to)
		}
	}
	return m
}

const (
	// Most of the data is empty buckets, so a state has only the runs that have changed.
	runSize = 512
	// Below where a thread has stopped, so much of its stack is kept zeroed. Otherwise what
	// earlier calls have left there would tell equal states apart.
	deadStack = 2048
)

// stateful is a Side as a sched.Stateful.
type stateful struct {
	Side
	threads int
	objects []program.Object
	slots   [][]byte
}

// Stateful returns s for a search of every state, or s itself if its state cannot be known.
func (s *Side) Stateful() sched.Side {
	if s.image == nil {
		return s
	}
	side := &stateful{Side: *s}
	side.turn = func(thread int) {
		s.turn(thread)
		s.image.stacks[thread].scrub()
	}
	return side
}

// Reset forgets all that earlier searches have left, so that this one is the same in any worker.
func (s *stateful) Reset(p *program.Program, objects []program.Object, tracing bool) {
	s.threads, s.objects = len(p.Threads), objects
	s.restoreData(nil)
	for _, stack := range s.image.stacks {
		clear(memoryAt(stack.high-8*deadStack, 8*deadStack))
	}
	s.Side.Reset(p, objects, tracing)
}

func (s *stack) scrub()       { clear(memoryAt(s.low-deadStack, deadStack)) }
func (s *stack) used() []byte { return memoryAt(s.low, s.high-s.low) }

// Save implements sched.Stateful.
func (s *stateful) Save(slot int, state []byte) ([]byte, bool) {
	start := len(state)
	for i, data := range s.image.data {
		if !bytes.Equal(data, s.image.initial[i]) {
			state = append(binary.LittleEndian.AppendUint32(state, uint32(i+1)), data...)
		}
	}
	state = binary.LittleEndian.AppendUint32(state, 0)
	for t := range s.threads {
		state = append(state, s.image.stacks[t].used()...)
	}
	for _, o := range s.objects {
		state = append(state, s.arena.Bytes(o)...)
	}
	if slot == len(s.slots) {
		s.slots = append(s.slots, nil)
	}
	s.slots[slot] = append(s.slots[slot][:0], state[start:]...)
	return state, true
}

// Restore implements sched.Stateful.
func (s *stateful) Restore(slot int) {
	state := s.restoreData(s.slots[slot])[4:]
	for t := range s.threads {
		stack := &s.image.stacks[t] // which is among the data
		state = state[copy(stack.used(), state):]
		stack.scrub()
	}
	for _, o := range s.objects {
		state = state[copy(s.arena.Bytes(o), state):]
	}
}

func (s *stateful) restoreData(state []byte) (rest []byte) {
	for i, data := range s.image.data {
		want := s.image.initial[i]
		if state != nil && binary.LittleEndian.Uint32(state) == uint32(i+1) {
			want, state = state[4:4+len(data)], state[4+len(data):]
		}
		copy(data, want)
	}
	return state
}
