#include "textflag.h"

// See route_linux.go. The arguments are C's: the signal in R0, its siginfo in R1 and
// the interrupted context in R2.

#define CONTEXT_PC 440
#define SYS_TGKILL 131
#define SYS_GETPID 172
#define SYS_GETTID 178

TEXT route<>(SB), NOSPLIT|NOFRAME, $0
	MOVWU R0, R0
	MOVD  CONTEXT_PC(R2), R9
	MOVD  $·goCode(SB), R10
	LDP   (R10), (R11, R12)
	MOVD  $·elsewhere(SB), R10
	CMP   R11, R9
	BLO   pick
	CMP   R12, R9
	BHS   pick
	MOVD  $·inGo(SB), R10

pick:
	MOVD (R10)(R0<<3), R16
	CBZ  R16, ignore
	JMP  (R16)

ignore:
	RET

TEXT toMain<>(SB), NOSPLIT|NOFRAME, $0
	MOVWU R0, R2
	MOVD  $·mainThread(SB), R1
	MOVD  (R1), R1
	MOVD  $SYS_GETTID, R8
	SVC
	CMP   R0, R1
	BEQ   here
	MOVD  $SYS_GETPID, R8
	SVC
	MOVD  $SYS_TGKILL, R8
	SVC
	CBNZ  R0, here
	RET

here:
	MOVD R2, R0
	MOVD $·pythonsHandler(SB), R16
	MOVD (R16), R16
	JMP  (R16)

GLOBL ·routeAddr(SB), NOPTR, $8
DATA ·routeAddr(SB)/8, $route<>(SB)
GLOBL ·toMainAddr(SB), NOPTR, $8
DATA ·toMainAddr(SB)/8, $toMain<>(SB)
