#include "textflag.h"

// See route_linux.go. The arguments are C's: the signal in DI, its siginfo in SI and
// the interrupted context in DX.

#define CONTEXT_PC 168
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
	MOVL    DI, DX
	MOVL    $SYS_GETPID, AX
	SYSCALL
	MOVQ    AX, DI
	LEAQ    ·hostPID(SB), SI
	CMPQ    DI, (SI)
	JNE     here
	MOVL    $SYS_GETTID, AX
	SYSCALL
	MOVQ    AX, R8
	LEAQ    ·mainThread(SB), SI
	MOVQ    (SI), SI
	CMPQ    R8, SI
	JEQ     here
	MOVL    $SYS_TGKILL, AX
	SYSCALL
	TESTQ   AX, AX
	JEQ     sent
	MOVQ    R8, SI              // the main thread has ended, so Go has the signal again
	MOVL    $SYS_TGKILL, AX
	SYSCALL

sent:
	RET

here:
	MOVL DX, DI
	LEAQ ·pythonsHandler(SB), AX
	MOVQ (AX), AX
	JMP  AX

GLOBL ·toMainAddr(SB), NOPTR, $8
DATA ·toMainAddr(SB)/8, $toMain<>(SB)
