#include "textflag.h"

#define STAND_IN(name, index) \
	DATA ·standIns+(8*index)(SB)/8, $name(SB); \
	TEXT name(SB), NOSPLIT|NOFRAME, $0; \
	MOVL $index, CX; \
	JMP  callGo<>(SB)

STAND_IN(sigaction<>, 0)
STAND_IN(goSigaction<>, 1)
STAND_IN(route<>, 2)
STAND_IN(toMain<>, 3)
STAND_IN(sigmask<>, 4)
STAND_IN(sigaltstack<>, 5)
GLOBL ·standIns(SB), NOPTR, $48

DATA ·runtimeHook(SB)/8, $_cgo_sigaction(SB)
GLOBL ·runtimeHook(SB), NOPTR, $8

// callGo keeps the registers that C expects kept, and passes fromC a call: see standin_linux.go.
TEXT callGo<>(SB), NOSPLIT|NOFRAME, $0
	PUSHQ BX
	PUSHQ BP
	PUSHQ R12
	PUSHQ R13
	PUSHQ R14
	PUSHQ R15
	PUSHQ $0
	PUSHQ CX
	PUSHQ DX
	PUSHQ SI
	PUSHQ DI
	MOVQ  SP, AX
	PUSHQ AX       // room for Go to spill its argument
	XORPS X15, X15 // as Go code expects
	MOVQ  ·fromCAddress(SB), CX
	CALL  CX
	POPQ  AX
	POPQ  DI
	POPQ  SI
	POPQ  DX
	POPQ  CX
	POPQ  AX
	POPQ  R15
	POPQ  R14
	POPQ  R13
	POPQ  R12
	POPQ  BP
	POPQ  BX
	TESTQ AX, AX
	JEQ   done
	JMP   AX

done:
	RET

TEXT ·system(SB), NOSPLIT, $0-40
	MOVQ call+0(FP), AX
	MOVQ first+8(FP), DI
	MOVQ second+16(FP), SI
	MOVQ third+24(FP), DX
	MOVL $8, R10
	SYSCALL
	MOVQ AX, result+32(FP)
	RET

TEXT ·exchange(SB), NOSPLIT, $0-20
	MOVQ  word+0(FP), CX
	MOVL  value+8(FP), AX
	XCHGL AX, (CX)
	MOVL  AX, ret+16(FP)
	RET

TEXT ·increment(SB), NOSPLIT, $0-8
	MOVQ word+0(FP), CX
	LOCK
	INCQ (CX)
	RET
