//go:build linux && amd64

package x86

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"golang.org/x/arch/x86/x86asm"
)

// The registers that have a part in calls, as indexes of CPU.R.
const (
	RAX = iota
	RCX
	RDX
	RBX
	RSP
	RBP
	RSI
	RDI
	R8
	R9
	R10
)

// A CPU is the registers of one thread. The assembly knows its layout.
type CPU struct {
	R         [fs + 1]uint64
	PC, flags uint64
	extended  *extended

	loaded  uint64 // see LoadEarly
	halfway bool
	lost    bool // another thread has come between an atomic's read and its write
}

// Pointer returns an address that is not in Go's heap as a pointer.
func Pointer(address uint64) unsafe.Pointer { return unsafe.Add(nil, address) }

// Load reads size bytes, which is 1, 2, 4 or 8.
func Load(address uint64, size uint8) uint64 {
	at := Pointer(address)
	switch size {
	case 1:
		return uint64(*(*uint8)(at))
	case 2:
		return uint64(*(*uint16)(at))
	case 4:
		return uint64(*(*uint32)(at))
	default:
		return *(*uint64)(at)
	}
}

// Store writes size bytes, which is 1, 2, 4 or 8.
func Store(address uint64, size uint8, value uint64) {
	at := Pointer(address)
	switch size {
	case 1:
		*(*uint8)(at) = uint8(value)
	case 2:
		*(*uint16)(at) = uint16(value)
	case 4:
		*(*uint32)(at) = uint32(value)
	default:
		*(*uint64)(at) = value
	}
}

// Operand returns where in's operand in memory is, and its size.
func (c *CPU) Operand(in *Inst) (address, size uint64) {
	address = c.offset(in)
	if in.usesFS {
		address += c.R[fs]
	}
	return address, uint64(max(in.size, 1))
}

func (c *CPU) offset(in *Inst) uint64 {
	return c.R[in.memory.base] + c.R[in.memory.index]*uint64(in.memory.scale) + in.memory.offset
}

// LoadEarly makes the read of an instruction that Modifies. Execute then makes only the
// write, so another thread can come between the two, as it can on another processor.
func (c *CPU) LoadEarly(in *Inst) { c.loaded, c.halfway = c.get(in, 0), true }

// Halfway reports whether LoadEarly has been called since the last Execute.
func (c *CPU) Halfway() bool { return c.halfway }

// Push pushes a word on the stack.
func (c *CPU) Push(value uint64) {
	c.R[RSP] -= 8
	Store(c.R[RSP], 8, value)
}

// Pop pops a word from the stack.
func (c *CPU) Pop() uint64 {
	c.R[RSP] += 8
	return Load(c.R[RSP]-8, 8)
}

func mask(size uint8) uint64 { return ^uint64(0) >> (64 - 8*size) }

func signed(value uint64, size uint8) int64 { return int64(value<<(64-8*size)) >> (64 - 8*size) }

func (c *CPU) get(in *Inst, arg int) uint64 {
	o := &in.args[arg]
	switch o.kind {
	case register:
		return c.R[o.index] & mask(o.size)
	case highByte:
		return c.R[o.index] >> 8 & 0xff
	case memory:
		if c.halfway {
			c.halfway = false
			return c.loaded
		}
		address, _ := c.Operand(in)
		return Load(address, o.size)
	default:
		return o.value
	}
}

func (c *CPU) set(in *Inst, value uint64) {
	o := in.args[0]
	if o.kind != memory {
		c.setRegister(o, value)
		return
	}
	address, size := c.Operand(in)
	if in.Kind == Atomic {
		word, shift := (*uint64)(Pointer(address&^7)), 8*(address&7)
		others := atomic.LoadUint64(word) &^ (mask(o.size) << shift)
		c.lost = !atomic.CompareAndSwapUint64(word, others|c.loaded<<shift, others|value&mask(o.size)<<shift)
	} else {
		Store(address, uint8(size), value)
	}
}

func (c *CPU) setRegister(o operand, value uint64) {
	switch {
	case o.kind == highByte:
		c.R[o.index] = c.R[o.index]&^0xff00 | value&0xff<<8
	case o.size >= 4:
		c.R[o.index] = value & mask(o.size)
	default:
		c.R[o.index] = c.R[o.index]&^mask(o.size) | value&mask(o.size)
	}
}

func (c *CPU) vector(in *Inst, arg int) *[2]uint64 {
	if in.args[arg].kind == vector {
		return c.extended.xmm(in.args[arg].index)
	}
	address, _ := c.Operand(in)
	return (*[2]uint64)(Pointer(address))
}

// What an operation does with its first operand.
const (
	writes = iota
	reads
	modifies
)

// effects has the operations that are interpreted. JE, SETE and CMOVE stand for every condition.
var effects = map[x86asm.Op]int{
	x86asm.MOV: writes, x86asm.MOVZX: writes, x86asm.MOVSX: writes, x86asm.MOVSXD: writes, x86asm.LEA: writes,
	x86asm.CDQE: writes, x86asm.POP: writes, x86asm.SETE: writes, x86asm.CMOVE: writes, x86asm.IMUL: writes,
	x86asm.MOVUPS: writes, x86asm.MOVAPS: writes, x86asm.MOVDQU: writes, x86asm.MOVDQA: writes, x86asm.PXOR: writes,
	x86asm.XORPS: writes,

	x86asm.CMP: reads, x86asm.TEST: reads, x86asm.MUL: reads, x86asm.PUSH: reads, x86asm.LEAVE: reads,
	x86asm.CALL: reads, x86asm.RET: reads, x86asm.JMP: reads, x86asm.JE: reads, x86asm.BT: reads,

	x86asm.ADD: modifies, x86asm.SUB: modifies, x86asm.INC: modifies, x86asm.DEC: modifies, x86asm.NEG: modifies,
	x86asm.NOT: modifies,
	x86asm.AND: modifies, x86asm.OR: modifies, x86asm.XOR: modifies, x86asm.SHL: modifies, x86asm.SHR: modifies,
	x86asm.SAR:  modifies,
	x86asm.XCHG: modifies, x86asm.XADD: modifies, x86asm.CMPXCHG: modifies, x86asm.BTS: modifies, x86asm.BTR: modifies,
}

// Cost returns about how many interpreted instructions take as long as in.
func (in *Inst) Cost() int {
	switch {
	case in.op != 0:
		return 1
	case in.movable:
		return 40
	}
	return 1000
}

// Execute runs in, which is the instruction at c.PC. A bad address faults as it would in Go.
// The caller must have called Install.
func (c *CPU) Execute(in *Inst) {
	switch {
	case in.op == 0:
		c.native(in)
	case in.Kind != Atomic:
		c.interpret(in)
	default:
		address, size := c.Operand(in)
		if address&7+size > 8 {
			c.native(in)
			return
		}
		// The process has other threads, with which it may share a lock of libc's.
		for before := *c; ; *c = before {
			c.LoadEarly(in)
			c.interpret(in)
			if !c.lost {
				return
			}
		}
	}
}

func (c *CPU) interpret(in *Inst) {
	next, size := in.Next, in.args[0].size
	switch in.op {
	case x86asm.MOV, x86asm.MOVZX:
		c.set(in, c.get(in, 1))
	case x86asm.MOVSX, x86asm.MOVSXD:
		c.set(in, uint64(signed(c.get(in, 1), in.args[1].size)))
	case x86asm.CDQE:
		c.R[RAX] = uint64(signed(c.R[RAX], 4))
	case x86asm.LEA:
		c.set(in, c.offset(in))
	case x86asm.MOVUPS, x86asm.MOVAPS, x86asm.MOVDQU, x86asm.MOVDQA:
		*c.vector(in, 0) = *c.vector(in, 1)
	case x86asm.PXOR, x86asm.XORPS:
		*c.vector(in, 0) = [2]uint64{}

	case x86asm.PUSH:
		c.Push(c.get(in, 0))
	case x86asm.POP:
		c.set(in, c.Pop())
	case x86asm.LEAVE:
		c.R[RSP] = c.R[RBP]
		c.R[RBP] = c.Pop()
	case x86asm.CALL:
		next = c.get(in, 0)
		c.Push(in.Next)
	case x86asm.RET:
		next = c.Pop()
	case x86asm.JMP:
		next = c.get(in, 0)
	case x86asm.JE:
		if c.holds(in.condition) {
			next = in.args[0].value
		}
	case x86asm.SETE:
		c.set(in, bit(c.holds(in.condition)))
	case x86asm.CMOVE:
		c.set(in, c.get(in, int(bit(c.holds(in.condition)))))

	case x86asm.ADD:
		c.set(in, c.add(c.get(in, 0), c.get(in, 1), size))
	case x86asm.SUB:
		c.set(in, c.subtract(c.get(in, 0), c.get(in, 1), size))
	case x86asm.CMP:
		c.subtract(c.get(in, 0), c.get(in, 1), size)
	case x86asm.NEG:
		c.set(in, c.subtract(0, c.get(in, 0), size))
	case x86asm.INC, x86asm.DEC:
		kept, step := c.flags&carry, 2*bit(in.op == x86asm.INC)-1
		c.set(in, c.add(c.get(in, 0), step, size))
		c.flags = c.flags&^carry | kept
	case x86asm.NOT:
		c.set(in, ^c.get(in, 0))
	case x86asm.AND:
		c.set(in, c.result(c.get(in, 0)&c.get(in, 1), size, false, false))
	case x86asm.TEST:
		c.result(c.get(in, 0)&c.get(in, 1), size, false, false)
	case x86asm.OR:
		c.set(in, c.result(c.get(in, 0)|c.get(in, 1), size, false, false))
	case x86asm.XOR:
		c.set(in, c.result(c.get(in, 0)^c.get(in, 1), size, false, false))
	case x86asm.SHL, x86asm.SHR, x86asm.SAR:
		c.set(in, c.shift(in.op, c.get(in, 0), c.get(in, 1)&(31|32*uint64(size/8)), size))
	case x86asm.MUL:
		c.R[RDX], c.R[RAX] = bits.Mul64(c.R[RAX], c.get(in, 0))
		c.result(c.R[RAX], 8, c.R[RDX] != 0, c.R[RDX] != 0)
	case x86asm.IMUL:
		a, b := c.get(in, 1), c.get(in, 2*int(bit(in.args[2].kind != absent)))
		a, b = uint64(signed(a, size)), uint64(signed(b, size))
		high, low := bits.Mul64(a, b)
		cut := high-a>>63*b-b>>63*a != uint64(int64(low)>>63) || signed(low, size) != int64(low)
		c.set(in, c.result(low, size, cut, cut))

	case x86asm.BT, x86asm.BTS, x86asm.BTR:
		old, chosen := c.get(in, 0), uint64(1)<<(c.get(in, 1)%(8*uint64(size)))
		c.flags = c.flags&^carry | carry*bit(old&chosen != 0)
		if in.op != x86asm.BT {
			c.set(in, old&^chosen|chosen*bit(in.op == x86asm.BTS))
		}
	case x86asm.XCHG:
		old := c.get(in, 0)
		c.set(in, c.get(in, 1))
		c.setRegister(in.args[1], old)
	case x86asm.XADD:
		old := c.get(in, 0)
		c.set(in, c.add(old, c.get(in, 1), size))
		c.setRegister(in.args[1], old)
	case x86asm.CMPXCHG:
		old := c.get(in, 0)
		if c.subtract(c.R[RAX]&mask(size), old, size) == 0 {
			c.set(in, c.get(in, 1))
		} else {
			c.set(in, old)
			c.setRegister(operand{kind: register, size: size, index: RAX}, old)
		}
	}
	c.PC = next
}
