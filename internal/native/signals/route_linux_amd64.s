#include "textflag.h"

// See route_linux.go. The arguments are C's: the signal in DI, its siginfo in SI and
// the interrupted context in DX.

#define CONTEXT_PC 168
#define EAGAIN 11
#define SYS_GETPID 39
#define SYS_GETTID 186
#define SYS_TGKILL 234

// R9 says which route this is.
TEXT route<>(SB), NOSPLIT|NOFRAME, $0
	LEAQ ·elsewhere(SB), CX
	LEAQ (CX)(R9*8), CX
	MOVQ CONTEXT_PC(DX), AX
	LEAQ ·goCode(SB), R8
	CMPQ AX, 0(R8)
	JCS  pick
	CMPQ AX, 8(R8)
	JCC  pick
	LEAQ ·gosHandler(SB), CX

pick:
	MOVQ  (CX), AX
	TESTQ AX, AX
	JEQ   ignore
	JMP   AX

ignore:
	RET

#define ROUTE(name, i) \
	DATA ·routeAddrs+(8*i)(SB)/8, $name(SB); \
	TEXT name(SB), NOSPLIT|NOFRAME, $0; \
	MOVL $i, R9; \
	JMP  route<>(SB)

ROUTE(route0<>, 0)
ROUTE(route1<>, 1)
ROUTE(route2<>, 2)
ROUTE(route3<>, 3)
ROUTE(route4<>, 4)
ROUTE(route5<>, 5)
ROUTE(route6<>, 6)
ROUTE(route7<>, 7)
ROUTE(route8<>, 8)
ROUTE(route9<>, 9)
ROUTE(route10<>, 10)
ROUTE(route11<>, 11)
ROUTE(route12<>, 12)
ROUTE(route13<>, 13)
ROUTE(route14<>, 14)
ROUTE(route15<>, 15)
GLOBL ·routeAddrs(SB), NOPTR, $128

TEXT toMain<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ    SI, R9
	MOVQ    DX, R10
	MOVL    DI, DX
	LEAQ    ·pythonsHandler(SB), R8
	MOVL    $SYS_GETPID, AX
	SYSCALL
	MOVQ    AX, DI
	LEAQ    ·hostPID(SB), SI
	CMPQ    DI, (SI)
	JNE     pass
	MOVL    $SYS_GETTID, AX
	SYSCALL
	LEAQ    ·mainThread(SB), SI
	MOVQ    (SI), SI
	CMPQ    AX, SI
	JEQ     pass
	MOVL    $SYS_TGKILL, AX
	SYSCALL
	TESTQ   AX, AX
	JEQ     sent
	CMPQ    AX, $-EAGAIN            // its queue is full
	JEQ     sent
	LEAQ    ·gosHandler(SB), R8

pass:
	MOVL DX, DI
	MOVQ R9, SI
	MOVQ R10, DX
	MOVQ (R8), AX
	JMP  AX

sent:
	RET

GLOBL ·toMainAddr(SB), NOPTR, $8
DATA ·toMainAddr(SB)/8, $toMain<>(SB)
