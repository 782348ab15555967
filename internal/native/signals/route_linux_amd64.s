#include "textflag.h"

// See route_linux.go. The arguments are C's: the signal in DI, its siginfo in SI and
// the interrupted context in DX.

#define CONTEXT_PC 168
#define SYS_GETPID 39
#define SYS_GETTID 186
#define SYS_TGKILL 234

TEXT route<>(SB), NOSPLIT|NOFRAME, $0
	MOVL DI, DI
	MOVQ CONTEXT_PC(DX), AX
	LEAQ ·goCode(SB), R8
	LEAQ ·elsewhere(SB), CX
	CMPQ AX, 0(R8)
	JCS  pick
	CMPQ AX, 8(R8)
	JCC  pick
	LEAQ ·inGo(SB), CX

pick:
	MOVQ  (CX)(DI*8), AX
	TESTQ AX, AX
	JEQ   ignore
	JMP   AX

ignore:
	RET

TEXT toMain<>(SB), NOSPLIT|NOFRAME, $0
	MOVL    DI, DX
	LEAQ    ·mainThread(SB), SI
	MOVQ    (SI), SI
	MOVL    $SYS_GETTID, AX
	SYSCALL
	CMPQ    AX, SI
	JEQ     here
	MOVL    $SYS_GETPID, AX
	SYSCALL
	MOVQ    AX, DI
	MOVL    $SYS_TGKILL, AX
	SYSCALL
	TESTQ   AX, AX
	JNE     here
	RET

here:
	MOVL DX, DI
	LEAQ ·pythonsHandler(SB), AX
	MOVQ (AX), AX
	JMP  AX

GLOBL ·routeAddr(SB), NOPTR, $8
DATA ·routeAddr(SB)/8, $route<>(SB)
GLOBL ·toMainAddr(SB), NOPTR, $8
DATA ·toMainAddr(SB)/8, $toMain<>(SB)
