//go:build linux && amd64

package x86

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/arch/x86/x86asm"
	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"
)

// bench returns memory that can be run, and its address, which fits in 32 bits.
func bench(t *testing.T) ([]byte, uint64) {
	remove, err := Install()
	require.NoError(t, err)
	t.Cleanup(remove)
	memory, err := unix.Mmap(-1, 0, 2*4096, unix.PROT_READ|unix.PROT_WRITE|unix.PROT_EXEC,
		unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_32BIT)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, unix.Munmap(memory)) })
	return memory, uint64(uintptr(unsafe.Pointer(&memory[0])))
}

// defined returns the flags that the manual gives a value after op.
func defined(op x86asm.Op) uint64 {
	switch op {
	case x86asm.SHL, x86asm.SHR, x86asm.SAR:
		return parity | isZero | sign
	case x86asm.BT, x86asm.BTS, x86asm.BTR:
		return carry
	case x86asm.MUL, x86asm.IMUL:
		return carry | overflow
	}
	return carry | parity | isZero | sign | overflow
}

func TestTheInterpreterDoesWhatTheProcessorDoes(t *testing.T) {
	memory, code := bench(t)
	data, middle := memory[4096:][:128], code+4096+64
	random := rand.New(rand.NewPCG(1, 2))
	edges := []uint64{
		0, 1, 2, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 1<<31 - 1, 1 << 31, 1<<32 - 1, 1<<63 - 1, 1 << 63, 1<<64 - 1,
	}
	value := func() uint64 {
		return append(edges, random.Uint64(), random.Uint64(), random.Uint64())[random.IntN(len(edges)+3)]
	}
	prefixes := []string{"", "", "", "\x66", "\xf3", "\xf2", "\x64", "\x3e", "\xf0", "\x66\xf0"}
	turns, seen := 200, map[x86asm.Op]bool{}
	if testing.Short() {
		turns = 30
	}
	for i := range turns * 512 { // every opcode of one byte and of two, in random forms
		text := []byte(prefixes[i/512%len(prefixes)])
		text = append(text, []string{"", string(rune(0x40 + random.IntN(16)))}[random.IntN(2)]...)
		text = append(text, []string{"", "\x0f"}[i/256%2]...)
		text = append(text, byte(i), byte(random.Uint32()))
		if i/512/len(prefixes)%3 == 2 { // one register twice
			text[len(text)-1] = 0xc0 + 9*byte(random.IntN(8))
		}
		for range 10 {
			text = append(text, byte(random.Uint32()))
		}
		copy(memory, text)
		in := Decode(code)
		if in.op == 0 || in.Kind == Syscall || in.Kind == Clock {
			continue
		}
		ours := NewCPU(64)
		for i := range uint8(16) {
			ours.R[i], *ours.extended.xmm(i) = value(), [2]uint64{value(), value()}
		}
		for at := uint64(0); at < uint64(len(data)); at += 8 {
			Store(code+4096+at, 8, value())
		}
		ours.PC, ours.flags = code, random.Uint64()&defined(0)
		switch in.op {
		case x86asm.PUSH, x86asm.POP, x86asm.LEAVE, x86asm.CALL, x86asm.RET, x86asm.JMP:
			ours.R[RSP], ours.R[RBP] = middle, middle+8
			Store(middle, 8, code)
		}
		if in.Accesses {
			if in.memory.base == zero || in.memory.base == in.memory.index ||
				in.memory.base == RSP && ours.R[RSP] == middle {
				continue
			}
			address, _ := ours.Operand(in)
			ours.R[in.memory.base] += middle - address + uint64(in.size)%16*random.Uint64N(4)
		}
		if in.Kind == Atomic && (in.op == x86asm.SHL || in.op == x86asm.SHR || in.op == x86asm.SAR) {
			continue // these take no LOCK
		}
		if (in.op == x86asm.CALL || in.op == x86asm.JMP) && ours.get(in, 0)>>47 != 0 {
			continue // the processor refuses such an address
		}
		theirs, before := *ours, slices.Clone(data)
		theirs.extended = NewCPU(0).extended
		*theirs.extended = *ours.extended

		if in.Modifies && random.IntN(2) == 0 {
			ours.LoadEarly(in)
		}
		ours.Execute(in)
		after := slices.Clone(data)
		require.True(t, in.Writes || in.op == x86asm.PUSH || in.op == x86asm.CALL || slices.Equal(before, after),
			"%v writes", in)
		copy(data, before)
		theirs.native(in)
		flags := defined(in.op)
		if in.args[1] == (operand{kind: constant, size: 8, value: 1}) && flags&sign != 0 {
			flags = defined(0)
		}
		same := ours.R == theirs.R && ours.PC == theirs.PC && ours.flags&flags == theirs.flags&flags &&
			!ours.Halfway() &&
			slices.Equal(after, data) && [256]byte(ours.extended[160:]) == [256]byte(theirs.extended[160:])
		if !same {
			t.Fatalf("%v (% x)\ninterpreted: %x %x %x\nprocessor:   %x %x %x", in, text[:in.Next-code], ours.R, ours.PC,
				ours.flags, theirs.R, theirs.PC, theirs.flags)
		}
		seen[in.op] = true
	}
	for op := range effects {
		assert.True(t, seen[op] || testing.Short(), "%v was not tried", op)
	}
}

func TestTheProcessorUsesTheCPUsThreadLocals(t *testing.T) {
	memory, code := bench(t)
	copy(memory, "\x64\x0f\xbc\x04\x25\x08\x00\x00\x00") // bsf %fs:0x8,%eax
	c := NewCPU(code + 4096)
	c.PC, memory[4096+8] = code, 1<<5
	in := Decode(code)
	assert.Zero(t, in.op)
	c.Execute(in)
	assert.Equal(t, [2]uint64{5, code + 9}, [2]uint64{c.R[RAX], c.PC})

	c.PC, c.R[fs] = code, 0
	assert.Panics(t, func() { c.Execute(in) }, "a bad address")
}

func TestAVXRunsInPlaceAndThenAsACopy(t *testing.T) {
	if !cpu.X86.HasAVX {
		t.Skip("this processor has no AVX")
	}
	memory, code := bench(t)
	// vpaddd %xmm1,%xmm0,%xmm0; the same of 0xff4(%rip)
	copy(memory, "\xc5\xf9\xfe\xc1"+"\xc5\xf9\xfe\x05\xf4\x0f\x00\x00")
	c, register, relative := NewCPU(0), Decode(code), Decode(code+4)
	c.extended.xmm(1)[0], memory[4096] = 1, 10
	for range 2 {
		c.PC = code
		c.Execute(register)
		c.Execute(relative)
		assert.Equal(t, code+12, c.PC)
	}
	assert.EqualValues(t, 22, c.extended.xmm(0)[0])
	assert.Equal(t, [2]uint64{code + 4, 0}, [2]uint64{register.Next, relative.Next})
}

func TestOnlyAPlainReadAndWriteCanBeSplit(t *testing.T) {
	memory, code := bench(t)
	// or, lock or, xchg
	for text, split := range map[string]bool{"\x80\x0f\x02": true, "\xf0\x80\x0f\x02": false, "\x86\x07": false} {
		copy(memory, text)
		in := Decode(code)
		assert.Equal(t, split, in.Modifies, in)
		assert.Equal(t, split, in.Kind != Atomic, in)
	}
}

func TestAnInstructionMayEndWhereItsPageDoes(t *testing.T) {
	memory, code := bench(t)
	require.NoError(t, unix.Mprotect(memory[4096:], unix.PROT_NONE))
	// ret, rep ret, jmp *%rax, endbr64
	for _, text := range []string{"\xc3", "\xf3\xc3", "\xff\xe0", "\xf3\x0f\x1e\xfa"} {
		copy(memory[4096-len(text):], text)
		assert.Equal(t, code+4096, Decode(code+4096-uint64(len(text))).Next, "% x", text)
	}
}
