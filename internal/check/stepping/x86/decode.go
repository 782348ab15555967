//go:build linux && amd64

package x86

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"
)

// An Inst is a decoded instruction.
type Inst struct {
	PC, Next uint64 // Next is 0 if its length is not known
	Kind     Kind
	// Accesses says that it has an operand in memory, and Writes that it may change it.
	Accesses, Writes bool
	// Modifies says that it reads that operand and writes it back, and is not atomic.
	Modifies bool

	op        x86asm.Op // 0 if it is left to the processor
	args      [3]operand
	memory    address
	size      uint8 // of the operand in memory
	condition uint8
	usesFS    bool
	movable   bool // it does not jump, nor depend on where it is
	text      x86asm.Inst
}

// A Kind is a class of instructions.
type Kind uint8

// The kinds.
const (
	Plain Kind = iota
	Atomic
	Unknown // the decoder does not know it, nor what memory it touches
	Call
	Return
	Syscall // Execute only steps over it
	Clock   // it reads the time-stamp counter; Execute only steps over it
	Illegal // it would raise a signal, and must not be executed
)

type operand struct {
	kind  uint8
	size  uint8 // in bytes
	index uint8 // of a register
	value uint64
}

const (
	absent = iota
	register
	highByte // AH, CH, DH or BH
	vector
	constant
	memory
)

// An address is base + index*scale + offset. A register that is left out is zero.
type address struct {
	base, index, scale uint8
	offset             uint64
}

// The last entries of CPU.R, which only addresses name.
const (
	zero = 16 + iota
	fs
)

// Decode decodes the instruction at pc, and reads no further. Like a load, it faults if nothing is mapped there.
func Decode(pc uint64) *Inst {
	const longest = 15
	code := (*[longest]byte)(Pointer(pc))[:]
	opcode := slices.IndexFunc(code, func(b byte) bool {
		return b&0xf0 != 0x40 && strings.IndexByte("\x26\x2e\x36\x3e\x64\x65\x66\x67\xf0\xf2\xf3", b) < 0
	})
	if opcode < 0 {
		return &Inst{PC: pc, Kind: Unknown}
	}
	if code[opcode] == 0x0f && bytes.HasPrefix(code, []byte{0xf3, 0x0f, 0x1e, 0xfa}) { // ENDBR64
		return &Inst{PC: pc, Next: pc + 4, op: x86asm.NOP}
	}
	has := func(prefix byte) bool { return slices.Contains(code[:opcode], prefix) }
	in := &Inst{PC: pc, Kind: Unknown, usesFS: has(0x64)}
	modRM := opcode + map[byte]int{0xc5: 3, 0xc4: 4, 0x62: 5}[code[opcode]]
	if modRM > opcode { // AVX
		in.movable = modRM < len(code) && code[modRM]&0xc7 != 5
		return in
	}
	text, err := x86asm.Decode(code, 64)
	if err != nil || text.Op == 0 {
		return in
	}
	in.text, in.Next, in.Kind = text, pc+uint64(text.Len), Plain
	in.movable = text.PCRel == 0 && !slices.Contains([]x86asm.Op{x86asm.CALL, x86asm.JMP, x86asm.RET, x86asm.LCALL,
		x86asm.LJMP, x86asm.LRET}, text.Op)
	// MOV also has a form with an address of 64 bits.
	understood := !has(0x65) && !has(0x67) && code[opcode]&0xfc != 0xa0 && text.Args[len(in.args)] == nil
	for i := range in.args {
		understood = in.setOperand(i, text.Args[i]) && understood
	}
	in.Accesses = in.Accesses && understood && text.Op != x86asm.LEA && text.Op != x86asm.NOP &&
		!strings.HasPrefix(text.Op.String(), "PREFETCH")

	op, last := text.Op, code[opcode]
	if last == 0x0f {
		last = code[opcode+1]
	}
	name := op.String()
	switch { // the low bits of an opcode are its condition
	case name[0] == 'J' && op != x86asm.JMP && last&0xf0 != 0xe0:
		op = x86asm.JE
	case strings.HasPrefix(name, "SET"):
		op = x86asm.SETE
	case strings.HasPrefix(name, "CMOV"):
		op = x86asm.CMOVE
	}
	in.condition = last & 0xf

	effect, interpreted := effects[op]
	in.Writes = in.Accesses && in.args[0].kind == memory && effect != reads
	switch {
	case has(0xf0), op == x86asm.XCHG && in.Accesses:
		in.Kind = Atomic
		if in.Writes && effect == modifies && in.hasPlainForm(op) {
			in.op = op
		}
	case op == x86asm.SYSCALL:
		in.Kind, in.op = Syscall, x86asm.NOP
	case op == x86asm.RDTSC, op == x86asm.RDTSCP:
		in.Kind, in.op = Clock, x86asm.NOP
	case op == x86asm.UD2, op == x86asm.UD1, op == x86asm.HLT, op == x86asm.INT:
		in.Kind = Illegal
	case op == x86asm.NOP, op == x86asm.MFENCE && opcode == 0, op == x86asm.PAUSE && opcode == 1:
		in.op = x86asm.NOP
	case !understood:
		in.Kind = Unknown
	case interpreted && (effect != reads || text.DataSize != 16 || op == x86asm.CMP || op == x86asm.TEST ||
		op == x86asm.BT) && in.hasPlainForm(op):
		in.op, in.Modifies = op, in.Writes && effect == modifies
		in.Kind = map[x86asm.Op]Kind{x86asm.CALL: Call, x86asm.RET: Return}[op]
	}
	return in
}

// hasPlainForm leaves out the rare forms of the interpreted operations.
func (in *Inst) hasPlainForm(op x86asm.Op) bool {
	switch op {
	case x86asm.RET:
		return in.args[0].kind == absent
	case x86asm.POP:
		return in.args[0].kind == register && in.args[0].size == 8
	case x86asm.IMUL:
		return in.args[1].kind != absent
	case x86asm.BT, x86asm.BTS, x86asm.BTR: // a register may name a bit of other memory
		return !in.Accesses || in.args[1].kind == constant
	case x86asm.XADD, x86asm.CMPXCHG:
		return in.Accesses
	case x86asm.MUL:
		return in.args[0].size == 8
	case x86asm.PXOR, x86asm.XORPS:
		return in.args[0] == in.args[1] && in.args[0].kind == vector
	}
	return true
}

func (in *Inst) setOperand(i int, arg x86asm.Arg) (understood bool) {
	switch arg := arg.(type) {
	case nil:
		return true
	case x86asm.Reg:
		in.args[i] = registerOf(arg)
	case x86asm.Imm:
		in.args[i] = operand{kind: constant, size: 8, value: uint64(arg)}
	case x86asm.Rel:
		in.args[i] = operand{kind: constant, size: 8, value: in.Next + uint64(arg)}
	case x86asm.Mem:
		if in.Accesses || arg.Segment == x86asm.ES { // a string operation
			return false
		}
		in.Accesses, in.size = true, uint8(in.text.MemBytes)
		in.args[i] = operand{kind: memory, size: in.size}
		in.memory = address{registerOf(arg.Base).index, registerOf(arg.Index).index, arg.Scale, uint64(int32(arg.Disp))}
		if arg.Base == x86asm.RIP {
			in.memory.offset += in.Next
		}
	}
	return in.args[i].kind != absent
}

func registerOf(r x86asm.Reg) operand {
	switch {
	case x86asm.AL <= r && r <= x86asm.BL:
		return operand{kind: register, size: 1, index: uint8(r - x86asm.AL)}
	case x86asm.AH <= r && r <= x86asm.BH:
		return operand{kind: highByte, size: 1, index: uint8(r - x86asm.AH)}
	case x86asm.SPB <= r && r <= x86asm.R15B:
		return operand{kind: register, size: 1, index: uint8(r-x86asm.SPB) + RSP}
	case x86asm.AX <= r && r <= x86asm.R15:
		return operand{kind: register, size: 2 << ((r - x86asm.AX) / 16), index: uint8(r-x86asm.AX) % 16}
	case x86asm.X0 <= r && r <= x86asm.X15:
		return operand{kind: vector, size: 16, index: uint8(r - x86asm.X0)}
	}
	return operand{index: zero}
}

// String returns in as objdump would show it.
func (in *Inst) String() string {
	if in.text.Op == 0 {
		return "an instruction"
	}
	return strings.Replace(x86asm.GNUSyntax(in.text, 0, nil), ",%riz)", ")", 1)
}
