#include "textflag.h"

#define CHANGE_OR_GO_SLOW(from, to) \
	MOVQ	p+0(FP), DX; \
	MOVL	$from, AX; \
	MOVL	$to, CX; \
	LOCK; \
	CMPXCHGB	CX, (DX); \
	JNE	2(PC); \
	RET; \
	JMP	·goSlow(SB)

TEXT ·lockByte(SB), NOSPLIT, $0-16
	CHANGE_OR_GO_SLOW(0, 1)

TEXT ·unlockByte(SB), NOSPLIT, $0-16
	CHANGE_OR_GO_SLOW(1, 0)
