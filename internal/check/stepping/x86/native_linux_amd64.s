#include "go_asm.h"
#include "textflag.h"

// These follow C's calling convention, and never enter the Go runtime.

#define SIGTRAP 5
#define TRAP_TRACE 2 // the si_code of the trap flag's signal
#define SYS_ARCH_PRCTL 158
#define ARCH_SET_FS 0x1002
#define CONTEXT_PC 168
#define CONTEXT_FLAGS 176

// SET_FS makes SI the base of FS.
#define SET_FS MOVL $ARCH_SET_FS, DI; MOVL $SYS_ARCH_PRCTL, AX; SYSCALL

// EXTENDED readies XSAVE or XRSTOR for the x87, SSE, AVX and AVX-512 registers at CX.
#define EXTENDED MOVQ ·stepping+CPU_extended(SB), CX; MOVL $0xe7, AX; XORL DX, DX

// step loads the registers of stepping and so goes to its instruction.
// A jump after that, or else the handler, leads to stepped, which stores them again.
TEXT step<>(SB), NOSPLIT|NOFRAME, $0
	LEAQ    -56(SP), SP
	MOVQ    BX, 0(SP)
	MOVQ    BP, 8(SP)
	MOVQ    R12, 16(SP)
	MOVQ    R13, 24(SP)
	MOVQ    R14, 32(SP)
	MOVQ    R15, 40(SP)
	STMXCSR 48(SP)
	MOVQ    SP, ·ownSP(SB)
	CMPQ    ·ownFS(SB), $0
	JEQ     enter
	MOVQ    ·stepping+(const_fs*8)(SB), SI
	SET_FS

enter:
	EXTENDED
	XRSTOR64 (CX)

	// IRETQ loads the stack, the flags and the instruction pointer at once.
	LEAQ ·stepping(SB), AX
	LEAQ -40(SP), SP
	MOVQ CPU_PC(AX), CX
	MOVQ CX, 0(SP)
	MOVW CS, CX
	MOVQ CX, 8(SP)
	MOVQ CPU_flags(AX), CX
	MOVQ CX, 16(SP)
	MOVQ (const_RSP*8)(AX), CX
	MOVQ CX, 24(SP)
	MOVW SS, CX
	MOVQ CX, 32(SP)

	MOVQ 8(AX), CX
	MOVQ 16(AX), DX
	MOVQ 24(AX), BX
	MOVQ 40(AX), BP
	MOVQ 48(AX), SI
	MOVQ 56(AX), DI
	MOVQ 64(AX), R8
	MOVQ 72(AX), R9
	MOVQ 80(AX), R10
	MOVQ 88(AX), R11
	MOVQ 96(AX), R12
	MOVQ 104(AX), R13
	MOVQ 112(AX), R14
	MOVQ 120(AX), R15
	MOVQ 0(AX), AX
	IRETQ

TEXT stepped<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ AX, ·stepping+0(SB)
	MOVQ CX, ·stepping+8(SB)
	MOVQ DX, ·stepping+16(SB)
	MOVQ BX, ·stepping+24(SB)
	MOVQ SP, ·stepping+32(SB)
	MOVQ BP, ·stepping+40(SB)
	MOVQ SI, ·stepping+48(SB)
	MOVQ DI, ·stepping+56(SB)
	MOVQ R8, ·stepping+64(SB)
	MOVQ R9, ·stepping+72(SB)
	MOVQ R10, ·stepping+80(SB)
	MOVQ R11, ·stepping+88(SB)
	MOVQ R12, ·stepping+96(SB)
	MOVQ R13, ·stepping+104(SB)
	MOVQ R14, ·stepping+112(SB)
	MOVQ R15, ·stepping+120(SB)
	MOVQ ·ownSP(SB), SP
	PUSHFQ
	POPQ AX
	MOVQ AX, ·stepping+CPU_flags(SB)
	CLD
	EXTENDED
	XSAVE64 (CX)
	MOVQ    ·ownFS(SB), SI
	TESTQ   SI, SI
	JEQ     leave
	SET_FS

leave:
	MOVQ    0(SP), BX
	MOVQ    8(SP), BP
	MOVQ    16(SP), R12
	MOVQ    24(SP), R13
	MOVQ    32(SP), R14
	MOVQ    40(SP), R15
	LDMXCSR 48(SP)
	LEAQ    56(SP), SP
	RET

// handler is that of the synchronous signals. The number is in DI, the siginfo at SI, and the
// interrupted context at DX. A fault is ours if it is at the instruction that is being stepped.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVL DI, DI
	CMPL DI, $SIGTRAP
	JNE  fault
	CMPL 8(SI), $TRAP_TRACE
	JEQ  ours

fault:
	MOVQ CONTEXT_PC(DX), CX
	CMPQ CX, ·stepping+CPU_PC(SB)
	JEQ  raised
	LEAQ ·goHandlers(SB), AX
	MOVQ (AX)(DI*8), AX
	JMP  AX

raised:
	MOVQ DI, ·raised(SB)

ours:
	MOVQ CONTEXT_PC(DX), CX
	MOVQ CX, ·stepping+CPU_PC(SB)
	LEAQ stepped<>(SB), CX
	MOVQ CX, CONTEXT_PC(DX)
	ANDQ $~const_trapFlag, CONTEXT_FLAGS(DX)
	RET

GLOBL ·stepAddr(SB), NOPTR, $8
DATA ·stepAddr(SB)/8, $step<>(SB)
GLOBL ·steppedAddr(SB), NOPTR, $8
DATA ·steppedAddr(SB)/8, $stepped<>(SB)
GLOBL ·handlerAddr(SB), NOPTR, $8
DATA ·handlerAddr(SB)/8, $handler<>(SB)
