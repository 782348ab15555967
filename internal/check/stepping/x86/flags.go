//go:build linux && amd64

package x86

import (
	"math/bits"

	"golang.org/x/arch/x86/x86asm"
)

// The flags that a condition can test.
const (
	carry    = 1 << 0
	parity   = 1 << 2
	isZero   = 1 << 6
	sign     = 1 << 7
	overflow = 1 << 11
)

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// holds tests one of the 16 conditions. An odd one is the opposite of the one before.
func (c *CPU) holds(condition uint8) bool {
	less := (c.flags&sign != 0) != (c.flags&overflow != 0)
	tested := [...]uint64{overflow, carry, isZero, carry | isZero, sign, parity, 0, isZero}[condition>>1&7]
	return (c.flags&tested != 0 || condition >= 12 && less) != (condition&1 != 0)
}

// result sets the flags for value, and returns it.
func (c *CPU) result(value uint64, size uint8, carried, overflowed bool) uint64 {
	value &= mask(size)
	c.flags = c.flags&^(carry|parity|isZero|sign|overflow) | carry*bit(carried) | overflow*bit(overflowed) |
		isZero*bit(value == 0) | sign*bit(signed(value, size) < 0) | parity*bit(bits.OnesCount8(uint8(value))%2 == 0)
	return value
}

func (c *CPU) add(a, b uint64, size uint8) uint64 {
	sum := (a + b) & mask(size)
	return c.result(sum, size, sum < a, signed((a^sum)&(b^sum), size) < 0)
}

func (c *CPU) subtract(a, b uint64, size uint8) uint64 {
	return c.result(a-b, size, a < b&mask(size), signed((a^b)&(a^(a-b)), size) < 0)
}

// shift sets the overflow flag as for a count of 1, the only one for which it is defined.
func (c *CPU) shift(op x86asm.Op, value, count uint64, size uint8) uint64 {
	switch {
	case count == 0:
		return value
	case op == x86asm.SHL:
		out := signed(value<<(count-1), size) < 0
		return c.result(value<<count, size, out, out != (signed(value<<count, size) < 0))
	case op == x86asm.SHR:
		return c.result(value>>count, size, value>>(count-1)&1 != 0, signed(value, size) < 0)
	}
	return c.result(uint64(signed(value, size)>>count), size, signed(value, size)>>(count-1)&1 != 0, false)
}
