#include "textflag.h"

#define STAND_IN(name, index) \
	DATA ·standIns+(8*index)(SB)/8, $name(SB); \
	TEXT name(SB), NOSPLIT|NOFRAME, $0; \
	MOVD $index, R3; \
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
// The frame has room for Go to spill its argument, then the call at 16, and the registers at 64.
TEXT callGo<>(SB), NOSPLIT|NOFRAME, $0
	SUB   $224, RSP
	STP   (R0, R1), 16(RSP)
	STP   (R2, R3), 32(RSP)
	MOVD  ZR, 48(RSP)
	STP   (R19, R20), 64(RSP)
	STP   (R21, R22), 80(RSP)
	STP   (R23, R24), 96(RSP)
	STP   (R25, R26), 112(RSP)
	STP   (R27, g), 128(RSP)
	STP   (R29, R30), 144(RSP)
	FSTPD (F8, F9), 160(RSP)
	FSTPD (F10, F11), 176(RSP)
	FSTPD (F12, F13), 192(RSP)
	FSTPD (F14, F15), 208(RSP)
	ADD   $16, RSP, R0
	MOVD  ·fromCAddress(SB), R1
	CALL  (R1)
	LDP   16(RSP), (R0, R1)
	MOVD  32(RSP), R2
	MOVD  48(RSP), R16
	LDP   64(RSP), (R19, R20)
	LDP   80(RSP), (R21, R22)
	LDP   96(RSP), (R23, R24)
	LDP   112(RSP), (R25, R26)
	LDP   128(RSP), (R27, g)
	LDP   144(RSP), (R29, R30)
	FLDPD 160(RSP), (F8, F9)
	FLDPD 176(RSP), (F10, F11)
	FLDPD 192(RSP), (F12, F13)
	FLDPD 208(RSP), (F14, F15)
	ADD   $224, RSP
	CBZ   R16, done
	JMP   (R16)

done:
	MOVD ZR, R0
	RET

TEXT ·system(SB), NOSPLIT, $0-40
	MOVD call+0(FP), R8
	MOVD first+8(FP), R0
	MOVD second+16(FP), R1
	MOVD third+24(FP), R2
	MOVD $8, R3
	SVC
	MOVD R0, result+32(FP)
	RET

TEXT ·exchange(SB), NOSPLIT, $0-20
	MOVD word+0(FP), R0
	MOVW value+8(FP), R1

again:
	LDAXRW (R0), R2
	STLXRW R1, (R0), R3
	CBNZ   R3, again
	MOVW   R2, ret+16(FP)
	RET

TEXT ·increment(SB), NOSPLIT, $0-8
	MOVD word+0(FP), R0

again:
	LDAXR (R0), R1
	ADD   $1, R1
	STLXR R1, (R0), R2
	CBNZ  R2, again
	RET
