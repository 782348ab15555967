#include "textflag.h"

// See route_linux.go. The arguments are C's: the signal in R0, its siginfo in R1 and
// the interrupted context in R2.

#define CONTEXT_PC 440
#define EAGAIN 11
#define SYS_TGKILL 131
#define SYS_GETPID 172
#define SYS_GETTID 178

// R13 says which route this is.
TEXT route<>(SB), NOSPLIT|NOFRAME, $0
	MOVD CONTEXT_PC(R2), R9
	MOVD $·goCode(SB), R10
	LDP  (R10), (R11, R12)
	MOVD $·elsewhere(SB), R10
	ADD  R13<<3, R10
	CMP  R11, R9
	BLO  pick
	CMP  R12, R9
	BHS  pick
	MOVD $·gosHandler(SB), R10

pick:
	MOVD (R10), R16
	CBZ  R16, ignore
	JMP  (R16)

ignore:
	RET

#define ROUTE(name, i) \
	DATA ·routeAddrs+(8*i)(SB)/8, $name(SB); \
	TEXT name(SB), NOSPLIT|NOFRAME, $0; \
	MOVD $i, R13; \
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
	MOVD  R1, R11
	MOVD  R2, R12
	MOVWU R0, R2
	MOVD  $·pythonsHandler(SB), R10
	MOVD  $SYS_GETPID, R8
	SVC
	MOVD  R0, R9
	MOVD  $·hostPID(SB), R1
	MOVD  (R1), R1
	CMP   R9, R1
	BNE   pass
	MOVD  $SYS_GETTID, R8
	SVC
	MOVD  $·mainThread(SB), R1
	MOVD  (R1), R1
	CMP   R0, R1
	BEQ   pass
	MOVD  R9, R0
	MOVD  $SYS_TGKILL, R8
	SVC
	CBZ   R0, sent
	CMN   $EAGAIN, R0 // its queue is full
	BEQ   sent
	MOVD  $·gosHandler(SB), R10

pass:
	MOVD R2, R0
	MOVD R11, R1
	MOVD R12, R2
	MOVD (R10), R16
	JMP  (R16)

sent:
	RET

GLOBL ·toMainAddr(SB), NOPTR, $8
DATA ·toMainAddr(SB)/8, $toMain<>(SB)
